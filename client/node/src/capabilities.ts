import { create } from "@bufbuild/protobuf";

import { Capabilities_Kind, CapabilitiesSchema } from "./gen/ringd/v1/capabilities_pb.js";
import { Layout_Kind as Kind } from "./gen/ringd/v1/table_pb.js";
import { HASH_NAMES } from "./hashes.js";

/** What this package tells the server about itself. */
export const CAPABILITIES = create(CapabilitiesSchema, {
  kind: Capabilities_Kind.ROUTER,
  // The version in package.json, which a bundled program may not have at hand.
  library: "node 0.1.0",
  hashes: HASH_NAMES,
  layouts: [Kind.ARCS, Kind.POINTS, Kind.POINTS_BACKWARD, Kind.BUCKETS],
  asksServer: true,
});
