// Each node keeps its colour while the page is open, so that an edit recolours only what it moves.

// All are light enough for dark text, and read on both backgrounds.
const FIRST = [
  "#5b9bd5",
  "#eba845",
  "#56b99b",
  "#e58699",
  "#a591dd",
  "#b5c95c",
  "#70cfe3",
  "#c49a76",
];
const GOLDEN_ANGLE = 137.508;

const rings = new Map<string, Map<string, number>>();

export function colourOf(ring: string, node: string) {
  const turns = rings.get(ring) ?? new Map<string, number>();
  rings.set(ring, turns);
  const turn = turns.get(node) ?? turns.size;
  turns.set(node, turn);
  const hue = ((turn * GOLDEN_ANGLE) % 360).toFixed(0);
  return FIRST[turn] ?? `hsl(${hue} 48% ${60 + (turn % 3) * 6}%)`;
}

/** Hands out colours in the ring's own order, which gives everyone the same ones. */
export function learnColours(ring: string, nodes: Iterable<string>) {
  for (const node of nodes) colourOf(ring, node);
}
