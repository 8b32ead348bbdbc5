import { useRef } from "react";
import { learnColours } from "../circle/colours";
import { call, POLL_TIMEOUT_MS } from "./call";
import type { Circle, NodeStatus, Position, Ring, TableNode } from "./messages";
import { stamp, useQuery } from "./query";

const SLICES = 120;
const MOST_STRETCHES = 2048;

const POLLS_PER_WARNINGS = 5;

export interface Member extends TableNode {
  share: number;
  fairShare: number;
  labels: string[];
  status?: NodeStatus;
}

export const overFair = (node: Member) => (node.fairShare > 0 ? node.share / node.fairShare : 0);

export interface RingState {
  ring: Ring;
  position: Position;
  warnings: string[];
  circle: Circle;
  members: Member[];
}

async function loadCircle(ring: string): Promise<Circle> {
  const circle = await call("GetCircle", { ring, resolution: SLICES });
  const fitsExactly = circle.slices.length > 0 && circle.size < MOST_STRETCHES;
  return fitsExactly ? call("GetCircle", { ring, resolution: MOST_STRETCHES }) : circle;
}

async function loadRing(name: string): Promise<RingState> {
  // The position is read first, so a change between the two calls is put right by the next poll.
  const { ring, position, warnings } = await call("GetRing", { name });
  const circle = await loadCircle(name);
  const listed = new Map(ring.nodes.map((node) => [node.name || node.address, node]));
  learnColours(name, listed.keys());
  const members = circle.nodes.map(({ node, share, fairShare }) => {
    const { labels = {}, status } = listed.get(node.name) ?? {};
    const pairs = Object.entries(labels).map((pair) => pair.join("="));
    return { ...node, share, fairShare, status, labels: pairs.sort() };
  });
  return { ring, position, warnings, circle, members };
}

/** Work gets stuck, and goes on again, without a new version. */
async function withPresentWarnings(name: string, state: RingState): Promise<RingState> {
  const { warnings } = await call("GetRing", { name });
  return warnings.join() === state.warnings.join() ? state : { ...state, warnings };
}

/** Follows a ring. While it stands still, most polls are one small call, whatever its size. */
export function useRing(name: string) {
  const polls = useRef(0);
  return useQuery<RingState>(
    [name],
    async (previous) => {
      if (previous) {
        const { position } = await call("ExplainKey", { ring: name }, POLL_TIMEOUT_MS);
        if (stamp(position) === stamp(previous.position)) {
          const isDue = ++polls.current % POLLS_PER_WARNINGS === 0;
          return isDue ? withPresentWarnings(name, previous) : previous;
        }
      }
      return loadRing(name);
    },
    { everyMs: 1000 },
  );
}
