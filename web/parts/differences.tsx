import type { Change, Difference } from "../api/messages";
import { grouped } from "../format";

function Line({ node, text }: Difference) {
  return (
    <li>
      {node && <bdi className="strong">{node}</bdi>}
      {node && ": "}
      <bdi>{text}</bdi>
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
