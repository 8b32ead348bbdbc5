import type { NodeStatus, TableNode } from "../api/messages";
import { colourOf } from "../circle/colours";
import { Badge } from "./badge";

export function NodeName({ ring, name }: { ring: string; name: string }) {
  return (
    <span className="node">
      <span className="swatch" style={{ backgroundColor: colourOf(ring, name) }} />
      <bdi>{name}</bdi>
    </span>
  );
}

export const STATES = {
  STATE_UNSPECIFIED: { word: "Unknown", tone: "bad", rank: 0 },
  STATE_HOLDING: { word: "Down", tone: "bad", rank: 0 },
  STATE_DOWN: { word: "Down", tone: "bad", rank: 0 },
  STATE_DRAINED: { word: "Drained", tone: "warn", rank: 1 },
  STATE_LIVE: { word: "Live", tone: "good", rank: 2 },
} as const;

export function NodeState({ state }: { state: TableNode["state"] }) {
  return <Badge tone={STATES[state].tone}>{STATES[state].word}</Badge>;
}

/** What lies behind a node's state. */
export function statusNotes(state: TableNode["state"], status?: NodeStatus) {
  const ramp = status?.ramp;
  const notes = [
    status?.markedDown && "marked down",
    status?.checkFailed && "failed checks",
    status?.lease && (status.lease.endTime ? "lease ended" : "self-registered"),
    status?.flush.includes("OWED") && "to be flushed",
    status?.flush.includes("CLEANING") && "cleaning stand-ins",
    state === "STATE_HOLDING" && "its keys have no owner",
    ramp && `${ramp.remove ? "leaving" : "ramping"}, step ${ramp.stepsDone} of ${ramp.stepCount}`,
  ];
  return notes.filter(Boolean).join(", ");
}
