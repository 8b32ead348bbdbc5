import { wordsFromWire, wordsToWire } from "./bytes.js";
import { type Layout as LayoutMessage, Layout_Kind as Kind } from "./gen/ringd/v1/table_pb.js";

export const LAST_HASH = 0xffffffff;

function countBelow(ascending: Uint32Array | Float64Array, bound: number): number {
  let low = 0;
  for (let high = ascending.length; low < high;) {
    const middle = (low + high) >>> 1;
    if (ascending[middle] < bound) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Which entry each hash belongs to, before any node is passed over. Immutable. */
export class Layout {
  readonly size: number;
  /** For arcs: how many low bits of a hash do not pick the arc. */
  private readonly shift: number;
  /** For buckets: the running sums of the values, which may pass 2^32. */
  private readonly sums: Float64Array;

  constructor(
    readonly kind: Kind,
    readonly owners: Uint16Array,
    readonly values: Uint32Array,
  ) {
    this.size = owners.length;
    this.shift = Math.clz32(this.size) + 1;
    let sum = 0;
    this.sums = Float64Array.from(kind === Kind.BUCKETS ? values : [], (value) => (sum += value));
  }

  static fromMessage({ kind, owners, values }: LayoutMessage): Layout {
    const indexes = new Uint16Array(wordsFromWire(owners, 2));
    return new Layout(kind, indexes, new Uint32Array(wordsFromWire(values, 4)));
  }

  toMessage(): Pick<LayoutMessage, "kind" | "owners" | "values"> {
    return { kind: this.kind, owners: wordsToWire(this.owners), values: wordsToWire(this.values) };
  }

  /** The entry for a hash. There must be entries. */
  find(hash: number): number {
    switch (this.kind) {
      case Kind.ARCS:
        return hash >>> this.shift;
      case Kind.POINTS:
        return countBelow(this.values, hash) % this.size;
      case Kind.POINTS_BACKWARD:
        return (countBelow(this.values, hash + 1) || this.size) - 1;
      default:
        return countBelow(this.sums, (hash % this.sums[this.size - 1]) + 1);
    }
  }

  /** The entry that a walk reaches so many steps after this one. */
  after(entry: number, steps: number): number {
    const forward = this.kind === Kind.POINTS_BACKWARD ? this.size - (steps % this.size) : steps;
    return (entry + forward) % this.size;
  }

  /** On a circle, the last hash of the stretch that shares this hash's entry. */
  endOfStretch(hash: number): number {
    if (this.size === 0) return LAST_HASH;
    if (this.kind === Kind.ARCS) return (hash | (2 ** this.shift - 1)) >>> 0;
    const offset = this.kind === Kind.POINTS_BACKWARD ? 1 : 0;
    const next = countBelow(this.values, hash + offset);
    return next < this.size ? this.values[next] - offset : LAST_HASH;
  }
}
