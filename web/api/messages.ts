// What the page reads of proto/ringd/v1, as Protobuf's JSON mapping prints it.

/** A 64-bit number, in decimal. */
type Uint64 = string;
/** Bytes, in base64. */
type Bytes = string;

export interface Position {
  name: string;
  incarnation: string;
  version: Uint64;
}

export interface NodeStatus {
  markedDown: boolean;
  drained: boolean;
  checkFailed: boolean;
  lease?: { endTime?: string };
  ramp?: { remove: boolean; stepCount: number; stepsDone: number };
  flush: string;
}

export interface Ring {
  name: string;
  profile: string;
  failover: string;
  nodes: { name: string; address: string; labels: Record<string, string>; status?: NodeStatus }[];
  migration?: object;
}

export interface RingSummary {
  position: Position;
  profile: string;
  nodeCount: number;
  liveNodeCount: number;
  peakOverFair: number;
}

export interface RouterState {
  router: { name: string; routes: { prefix: string; ring: string }[] };
  position: Position;
  etag: string;
}

export interface TableNode {
  name: string;
  address: string;
  zone: string;
  weight: number;
  state: "STATE_LIVE" | "STATE_DRAINED" | "STATE_DOWN" | "STATE_HOLDING";
}

export interface Circle {
  position: Position;
  kind: "KIND_UNSPECIFIED" | "KIND_ARCS" | "KIND_POINTS" | "KIND_POINTS_BACKWARD" | "KIND_BUCKETS";
  size: number;
  nodes: { node: TableNode; share: number; fairShare: number }[];
  start: number;
  length: number;
  stretches: { start: number; end: number; home: number; owner: number; rehashed: boolean }[];
  slices: {
    start: number;
    end: number;
    owners: { owner: number; share: number }[];
    rest: number;
    unowned: number;
    rehashed: number;
  }[];
  unevenHash: boolean;
}

export interface Explanation {
  position?: Position;
  route?: string;
  hashed: Bytes;
  hashFunction: string;
  hash: number;
  place?: number;
  entry: string;
  home?: TableNode;
  passedOver: TableNode[];
  heldBy?: TableNode;
  owner?: TableNode;
  replicas: TableNode[];
}

export interface Difference {
  kind: "KIND_ADDED" | "KIND_REMOVED" | "KIND_CHANGED";
  node: string;
  field: string;
  before: string;
  after: string;
}

export interface Change {
  position?: Position;
  createTime?: string;
  actor: string;
  reason: string;
  cause: string;
  differences: Difference[];
  differenceCount: number;
  movedShare: number;
}

export interface Plan {
  movedShare: number;
  leastShare: number;
  flows: { from: string; to: string; share: number }[];
  flowCount: number;
  nodes: { node: string; before: number; after: number }[];
  sampleSize: number;
}

export interface EditResult {
  name: string;
  position?: Position;
  etag: string;
  change?: Change;
  plan?: Plan;
  warnings: string[];
}

export interface Subscriber {
  name: string;
  address: string;
  watching: string;
  subscribeTime: string;
  acknowledges: boolean;
  position?: Position;
  lag: Uint64;
  server: string;
}

export interface KeyStats {
  classes: { name: string; lookups: Uint64 }[];
  hotKeys: { key: Bytes; share: number; node: string }[];
  nodeLookups: Record<string, Uint64>;
}

export type EditMethod =
  | "ApplyRing"
  | "DeleteRing"
  | "AddNode"
  | "UpdateNode"
  | "RemoveNodes"
  | "MarkNodes"
  | "ApplyRouter"
  | "DeleteRouter"
  | "Rollback";

/** Each method's response. */
export interface Responses extends Record<EditMethod, EditResult> {
  GetRing: { ring: Ring; position: Position; warnings: string[] };
  GetRouter: RouterState;
  GetCircle: Circle;
  GetKeyStats: KeyStats;
  ExplainKey: Explanation;
  ListRings: { rings: RingSummary[]; nextPageToken: string };
  ListRouters: { routers: RouterState[]; nextPageToken: string };
  ListChanges: { changes: Change[]; nextPageToken: string };
  ListSubscribers: { subscribers: Subscriber[]; nextPageToken: string };
}
