// The whole circle, with hash 0 at the top.

import { type MouseEvent, useMemo } from "react";

import type { Circle } from "../api/messages";
import { counted, grouped, percent } from "../format";
import { colourOf } from "./colours";
import { entryNoun, type Piece, piecesOf } from "./pieces";

const INNER = 104;
const OUTER = 162;
/** Where the slices start when they leave room for a band within them. */
const RIM = 146;

function at(place: number, radius: number) {
  const angle = place * 2 * Math.PI;
  return { x: radius * Math.sin(angle), y: -radius * Math.cos(angle) };
}

function point(place: number, radius: number) {
  const { x, y } = at(place, radius);
  return `${x.toFixed(2)} ${y.toFixed(2)}`;
}

/** In two halves, since one SVG arc cannot go all the way round. */
function arc(from: number, to: number, radius: number) {
  const sweep = `A${radius} ${radius} 0 0 ${to > from ? 1 : 0} `;
  return sweep + point((from + to) / 2, radius) + sweep + point(to, radius);
}

const sector = (start: number, end: number, inner: number, outer: number) =>
  `M${point(start, outer)}${arc(start, end, outer)}L${point(end, inner)}${arc(end, start, inner)}Z`;

/** One path for each paint, which keeps the document small and leaves no seams. */
function Band({ pieces, inner, outer }: { pieces: Piece[]; inner: number; outer: number }) {
  const paths = new Map<string, string>();
  // By area, or the outermost node would look larger than its share.
  const radius = (across: number) => Math.sqrt(inner ** 2 + across * (outer ** 2 - inner ** 2));
  for (const { start, end, low, high, colour, other = "" } of pieces) {
    const fill = colour ?? `url(#${other})`;
    paths.set(fill, (paths.get(fill) ?? "") + sector(start, end, radius(low), radius(high)));
  }
  return (
    <g className="band">
      {[...paths].map(([fill, d]) => (
        <path key={fill} fill={fill} d={d} />
      ))}
    </g>
  );
}

/** Whether slices have too many owners to name, so that alone they would show little. */
export const isCrowded = (circle: Circle) => circle.slices.some((slice) => slice.rest > 0);

/** Every node's whole share in one piece. */
function gathered(circle: Circle): Piece[] {
  let end = 0;
  return circle.nodes.map(({ node, share }) => {
    const [start, colour] = [end, colourOf(circle.position.name, node.name)];
    end += share;
    return { start, end, low: 0, high: 1, colour, title: node.name };
  });
}

function Bands({ circle }: { circle: Circle }) {
  // Without gaps the slices would read as whole rings, one inside the other.
  const gap = circle.slices.length > 0 ? 0.07 / circle.slices.length : 0;
  const pieces = piecesOf(circle).map((p) => ({ ...p, start: p.start + gap, end: p.end - gap }));
  if (!isCrowded(circle)) return <Band pieces={pieces} inner={INNER} outer={OUTER} />;
  return (
    <>
      <Band pieces={pieces} inner={RIM} outer={OUTER} />
      <Band pieces={gathered(circle)} inner={INNER - 16} outer={RIM - 12} />
    </>
  );
}

function Patterns() {
  return (
    <defs>
      {(["passed", "rehashed", "unowned", "rest"] as const).map((id) => (
        <pattern key={id} id={id} className={id} width="6" height="6" patternUnits="userSpaceOnUse">
          <rect width="6" height="6" />
          {id === "rehashed" && <circle cx="3" cy="3" r="1.2" />}
          {id === "passed" && <path d="M0 6L6 0" />}
          {id === "unowned" && <path d="M0 6L6 0M0 0L6 6" />}
        </pattern>
      ))}
    </defs>
  );
}

interface Props {
  circle: Circle;
  /** Where the key is. */
  place?: number;
  /** What the close-up shows. */
  window: { start: number; length: number };
  onPick: (place: number) => void;
}

export function Dial({ circle, place, window, onPick }: Props) {
  const bands = useMemo(() => <Bands circle={circle} />, [circle]);
  const pick = (event: MouseEvent) => {
    const box = event.currentTarget.getBoundingClientRect();
    const x = event.clientX - box.left - box.width / 2;
    const y = event.clientY - box.top - box.height / 2;
    onPick((Math.atan2(x, -y) / (2 * Math.PI) + 1) % 1);
  };
  const pad = Math.max(0, 0.012 - window.length) / 2;
  const [from, to] = [window.start - pad, window.start + window.length + pad];
  const label =
    `The circle: ${counted(circle.size, entryNoun(circle))} shared by ` +
    counted(circle.nodes.length, "node") +
    (place === undefined ? "" : `. The key is ${percent(place)} of the way round`);
  const pin = at(place ?? 0, OUTER + 21);
  return (
    <svg className="dial" viewBox="-200 -200 400 400" role="img" aria-label={label} onClick={pick}>
      <Patterns />
      {bands}
      {[0, 0.25, 0.5, 0.75].map((quarter) => (
        <path
          key={quarter}
          className="tick"
          d={`M${point(quarter, OUTER + 3)}L${point(quarter, OUTER + 9)}`}
        />
      ))}
      <text className="zero" y={-OUTER - 16}>
        0
      </text>
      {window.length < 1 && (
        <path
          className="window"
          d={sector(from, to, (isCrowded(circle) ? RIM : INNER) - 3, OUTER + 3)}
        />
      )}
      {place !== undefined && (
        <g className="pin">
          <path d={`M${point(place, OUTER + 3)}L${point(place, OUTER + 18)}`} />
          <rect x={pin.x - 15} y={pin.y - 9} width="30" height="18" rx="4" />
          <text x={pin.x} y={pin.y + 4}>
            key
          </text>
        </g>
      )}
      <text className="figure" y="2">
        {grouped(circle.size)}
      </text>
      <text y="24">{`${entryNoun(circle)}s, ${counted(circle.nodes.length, "node")}`}</text>
    </svg>
  );
}
