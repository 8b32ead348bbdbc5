import { Change_Cause as Cause } from "./gen/ringd/v1/change_pb.js";
import { Layout_Kind as Kind } from "./gen/ringd/v1/table_pb.js";
import { LAST_HASH } from "./layout.js";
import type { Version } from "./mirror.js";
import type { Table } from "./table.js";
import type { Key, MovedRange, Position } from "./types.js";

function canOverlay(a: Table, b: Table): boolean {
  const isPlainCircle = (table: Table): boolean =>
    table.unknownRule === null && table.layout.kind !== Kind.BUCKETS && !table.rehashes;
  const hashing = ({ rules }: Table): string =>
    [rules.hash, rules.hashTag, rules.cleanKey, rules.emptyKeyIsZero, rules.fifteenBits].join(" ");
  return isPlainCircle(a) && isPlainCircle(b) && hashing(a) === hashing(b);
}

function movedRanges(before: Table, after: Table): MovedRange[] {
  const ranges: { -readonly [Field in keyof MovedRange]: MovedRange[Field] }[] = [];
  for (let first = 0, last; first <= LAST_HASH; first = last + 1) {
    last = Math.min(before.layout.endOfStretch(first), after.layout.endOfStretch(first));
    const from = before.ownerOfHash(first)?.name ?? null;
    const to = after.ownerOfHash(first)?.name ?? null;
    if (from === to) continue;
    const previous = ranges.at(-1);
    const continues = previous?.last === first - 1 && previous.from === from && previous.to === to;
    if (continues) previous.last = last;
    else ranges.push({ first, last, from, to });
  }
  return ranges;
}

/** A step from one version of a ring or router to a later one. After an outage it may span many. */
export class Change {
  readonly position: Position;
  /** Why the latest version was made, such as "edit", "health" or "lease". */
  readonly cause: string;
  /** The reason that was given for it, or "". */
  readonly reason: string;
  readonly #before: Table | undefined;
  readonly #after: Table | undefined;
  #moved: readonly MovedRange[] | null | undefined;

  /** @internal */
  constructor({ position, cause, reason }: Version, before?: Table, after?: Table) {
    this.position = position;
    this.cause = cause in Cause ? Cause[cause].toLowerCase() : "unknown";
    this.reason = reason;
    this.#before = before;
    this.#after = after;
  }

  /**
   * Every range that changed owner, in ascending order. Null where ranges cannot say it: for a
   * router's own change, a ring that is new to it, buckets, rehashing, or a change of hash.
   */
  moved(): readonly MovedRange[] | null {
    const [before, after] = [this.#before, this.#after];
    this.#moved ??=
      before && after && canOverlay(before, after) ? movedRanges(before, after) : null;
    return this.#moved;
  }

  /** The part of `moved()` that went to the node of this name. */
  gained(node: string): MovedRange[] | null {
    return this.moved()?.filter((range) => range.to === node) ?? null;
  }

  /** The part of `moved()` that left the node of this name. */
  lost(node: string): MovedRange[] | null {
    return this.moved()?.filter((range) => range.from === node) ?? null;
  }

  /** Where a key lies on the circle of the ring that changed. Null for a router's own change. */
  hashOf(key: Key): number | null {
    return this.#after?.hasher.hashOfKey(key) ?? null;
  }
}
