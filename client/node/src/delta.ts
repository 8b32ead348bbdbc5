import { sortedByName } from "./bytes.js";
import type { ArcsDelta, PointsDelta, TableDelta } from "./gen/ringd/v1/table_pb.js";
import { Layout } from "./layout.js";
import { NO_NODE, Table } from "./table.js";

function indexesOf(gaps: readonly number[]): number[] {
  let index = -1;
  return gaps.map((gap) => (index += gap + 1));
}

function changeArcs(old: Layout, renumbered: readonly number[], delta: ArcsDelta): Layout {
  const owners = new Uint16Array(old.size << delta.splits);
  for (let arc = 0; arc < owners.length; arc++) {
    owners[arc] = renumbered[old.owners[arc >>> delta.splits]];
  }
  indexesOf(delta.gaps).forEach((arc, i) => (owners[arc] = delta.owners[i]));
  return new Layout(old.kind, owners, old.values);
}

function changePoints(old: Layout, renumbered: readonly number[], delta: PointsDelta): Layout {
  const removed = indexesOf(delta.removedGaps);
  const added = indexesOf(delta.addedGaps);
  const owners = new Uint16Array(old.size - removed.length + added.length);
  const values = new Uint32Array(owners.length);
  for (let entry = 0, source = 0, nextRemoved = 0, nextAdded = 0; entry < owners.length; entry++) {
    if (added[nextAdded] === entry) {
      owners[entry] = delta.addedOwners[nextAdded];
      values[entry] = delta.addedPoints[nextAdded++];
      continue;
    }
    for (; removed[nextRemoved] === source; source++) nextRemoved++;
    owners[entry] = renumbered[old.owners[source]];
    values[entry] = old.values[source++];
  }
  return new Layout(old.kind, owners, values);
}

/** The next version's table. A delta that does not fit fails the checksum. */
export function applyDelta(table: Table, delta: TableDelta): Table {
  const byName = new Map(table.nodes.map((node) => [node.name, node]));
  for (const name of delta.removedNodes) byName.delete(name);
  for (const node of delta.updatedNodes) byName.set(node.name, node);
  const nodes = sortedByName(byName.values(), (node) => node.name);
  const indexOfName = new Map(nodes.map((node, index) => [node.name, index]));
  const renumbered = table.nodes.map((node) => indexOfName.get(node.name) ?? NO_NODE);

  const change = delta.layoutChange;
  let layout = table.layout;
  if (change.case === "layout") layout = Layout.fromMessage(change.value);
  if (change.case === "arcs") layout = changeArcs(layout, renumbered, change.value);
  if (change.case === "points") layout = changePoints(layout, renumbered, change.value);
  return new Table(delta.rules ?? table.rules, nodes, layout, delta.checksum);
}
