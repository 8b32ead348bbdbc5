import type { Change, Difference } from "../api/messages";
import { grouped } from "../format";

const FLAGS = ["drained", "marked down"];

function Line({ kind, node, field, before, after }: Difference) {
  const name = node && <bdi className="strong">{node}</bdi>;
  if (kind === "KIND_CHANGED" && FLAGS.includes(field)) {
    return (
      <li>
        {name}: {after ? field : `no longer ${field}`}
      </li>
    );
  }
  if (kind === "KIND_CHANGED") {
    return (
      <li>
        {name}
        {name && ": "}
        <bdi>{field}</bdi> <bdi>{before || "none"}</bdi> → <bdi>{after || "none"}</bdi>
      </li>
    );
  }
  const [ofNode, ofWhole, what] =
    kind === "KIND_ADDED" ? ["Add", "Create", after] : ["Remove", "Delete", before];
  return (
    <li>
      {name ? ofNode : ofWhole} {name} <bdi className={name && "quiet"}>{what}</bdi>
    </li>
  );
}

/** What a change did, in at most so many lines. */
export function Differences({ change, most }: { change: Change; most: number }) {
  const shown = change.differences.slice(0, most);
  const more = change.differenceCount - shown.length;
  return (
    <ul className="plain">
      {shown.map((difference, index) => (
        <Line key={index} {...difference} />
      ))}
      {more > 0 && <li className="quiet">and {grouped(more)} more</li>}
    </ul>
  );
}
