import { overFair, useRing } from "../api/ring";
import { useTraffic } from "../api/traffic";
import { Explorer } from "../circle/explorer";
import { Health } from "../parts/badge";
import { Failure, Pending, Warnings } from "../parts/notice";
import { Frame, type Tab } from "./frame";
import { Nodes } from "./nodes";

export function RingView({ name, tab }: { name: string; tab: Tab }) {
  const { value, error } = useRing(name);
  const traffic = useTraffic(name);
  if (!value || error?.status === "NOT_FOUND") return <Pending error={error} />;
  const { ring, members } = value;
  const live = members.filter((member) => member.state === "STATE_LIVE");
  const about = [
    `Ring, ${ring.profile || "balanced"}`,
    `failover ${ring.failover === "FAILOVER_NONE" ? "none" : "next"}`,
    ...(ring.migration ? ["levelling after a migration"] : []),
  ];
  return (
    <Frame
      kind="ring"
      position={value.position}
      tab={tab}
      about={about.join(", ")}
      health={<Health live={live.length} all={members.length} />}
      peak={Math.max(0, ...live.map(overFair))}
      traffic={traffic}
      notices={
        <>
          <Failure error={error} />
          <Warnings warnings={value.warnings} />
        </>
      }
    >
      <section className="card" aria-label="Circle">
        <Explorer circle={value.circle} />
      </section>
      <Nodes ring={ring} members={members} traffic={traffic.error ? undefined : traffic.value} />
    </Frame>
  );
}
