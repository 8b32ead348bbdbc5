import { bytesOf } from "./bytes.js";
import { Change } from "./change.js";
import type { Mirror, RingCopy, RouterCopy, Version } from "./mirror.js";
import { ReplicaFinder } from "./replicas.js";
import type { Table } from "./table.js";
import type { Key, Position, RingNode } from "./types.js";

const finders = new WeakMap<Table, ReplicaFinder>();

/** One character to a byte, so that prefixes match as bytes do. */
function asByteString(key: Key): string {
  const isAscii = typeof key === "string" && Buffer.byteLength(key) === key.length;
  return isAscii ? key : bytesOf(key).toString("latin1");
}

/** All that lookups answer from at one moment: a ring, or a router with its rings. Immutable. */
export class View {
  private readonly tableOfPrefix = new Map<string, Table>();
  /** Longest first. */
  private readonly prefixLengths: readonly number[];

  private constructor(
    readonly router: RouterCopy | null,
    /** In order of name. */
    readonly rings: readonly RingCopy[],
  ) {
    const tables = new Map(rings.map(({ position, table }) => [position.name, table]));
    for (const { prefix, ring } of router?.routes ?? []) {
      const table = tables.get(ring);
      if (table) this.tableOfPrefix.set(asByteString(prefix), table);
    }
    const lengths = Array.from(this.tableOfPrefix.keys(), (prefix) => prefix.length);
    this.prefixLengths = [...new Set(lengths)].sort((a, b) => b - a);
  }

  /** Null while the mirror lacks a part. */
  static of(name: string, mirror: Mirror): View | null {
    const router = mirror.router?.position.name === name ? mirror.router : null;
    // Rings' names are ASCII, so any order is that of their bytes.
    const names = router ? [...new Set(router.routes.map((route) => route.ring))].sort() : [name];
    const rings = names.flatMap((ring) => mirror.rings.get(ring) ?? []);
    return rings.length === names.length ? new View(router, rings) : null;
  }

  get positions(): Position[] {
    return [...(this.router ? [this.router] : []), ...this.rings].map((copy) => copy.position);
  }

  get isSupported(): boolean {
    return this.rings.every(({ table }) => table.isSupported);
  }

  supports(key: Key): boolean {
    return this.tableOf(key)?.isSupported ?? true;
  }

  owner(key: Key): RingNode | null {
    return this.tableOf(key)?.owner(key) ?? null;
  }

  replicas(key: Key, count: number): RingNode[] {
    const table = this.tableOf(key);
    if (!table) return [];
    const finder = finders.get(table) ?? new ReplicaFinder(table);
    finders.set(table, finder);
    return finder.find(key, count);
  }

  changesSince(earlier: View): Change[] {
    const isNew = ({ position }: Version, old?: Version | null): boolean =>
      position.incarnation !== old?.position.incarnation ||
      position.version !== old.position.version;
    const held = new Map(earlier.rings.map((copy) => [copy.position.name, copy]));
    const changes = this.rings.flatMap((copy) => {
      const old = held.get(copy.position.name);
      const differs = isNew(copy, old) || copy.table.checksum !== old?.table.checksum;
      return differs ? [new Change(copy, old?.table, copy.table)] : [];
    });
    if (this.router && isNew(this.router, earlier.router)) changes.push(new Change(this.router));
    return changes;
  }

  private tableOf(key: Key): Table | undefined {
    if (!this.router) return this.rings[0].table;
    const bytes = asByteString(key);
    for (const length of this.prefixLengths) {
      const table = this.tableOfPrefix.get(bytes.slice(0, length));
      if (table) return table;
    }
    return undefined;
  }
}
