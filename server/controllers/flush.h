// Does the deleting that `rejoin: flush` calls for; ring/analysis/stale_keys.h says who owes what.
//
// A node that owes a flush gets no keys, so nothing refills it between being emptied and being
// published as up. A node that owes a sweep gets none of the keys that are being swept from it.
// Each job is guarded on the node, so doing one twice or late deletes nothing, which is all that a
// restart or a new leader needs.
//
// In doubt nothing is deleted, and the work shows as stalled: when a server is also another ring's
// or another live node's, and when its keys are not where the ring says.

#pragma once

#include <memory>

#include "server/controllers/controller.h"
#include "server/nodes/node_client.h"
#include "server/registry/registry.h"

namespace ringd {

// Empties returning nodes. `run` is for reading old versions from the registry.
std::unique_ptr<Controller> MakeEmptyingController(NodeClient& node_client,
                                                   const Registry& registry, RunTask run);

// Sweeps the nodes that have lost keys.
std::unique_ptr<Controller> MakeSweepingController(NodeClient& node_client,
                                                   const Registry& registry, RunTask run);

}  // namespace ringd
