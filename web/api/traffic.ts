// Lookup rates, from the difference between two readings of the server's counters.

import { call } from "./call";
import type { KeyStats } from "./messages";
import { useQuery } from "./query";

export interface Count {
  lookups: number;
  /** A second. Unknown until the second reading. */
  rate?: number;
}

export interface Traffic {
  readAt: number;
  rate?: number;
  nodes: Map<string, Count>;
  classes: Map<string, Count>;
  hotKeys: KeyStats["hotKeys"];
}

function counts(now: [string, string][], before: Map<string, Count> | undefined, seconds: number) {
  return new Map<string, Count>(
    now.map(([name, text]) => {
      const lookups = Number(text);
      // A restart takes the counters back to zero.
      const added = Math.max(0, lookups - (before?.get(name)?.lookups ?? 0));
      return [name, { lookups, rate: before && added / seconds }];
    }),
  );
}

const sum = (all: Map<string, Count>) => [...all.values()].reduce((n, c) => n + (c.rate ?? 0), 0);

export function useTraffic(name: string) {
  return useQuery<Traffic>(
    [name],
    async (previous) => {
      const stats = await call("GetKeyStats", { name });
      const readAt = performance.now();
      const seconds = (readAt - (previous?.readAt ?? 0)) / 1000;
      const nodes = counts(Object.entries(stats.nodeLookups), previous?.nodes, seconds);
      const listed = stats.classes.map((c): [string, string] => [c.name, c.lookups]);
      const classes = counts(listed, previous?.classes, seconds);
      // Nodes do not count keys with no owner, and classes can be turned off.
      const rate = previous && Math.max(sum(nodes), sum(classes));
      return { readAt, rate, nodes, classes, hotKeys: stats.hotKeys };
    },
    { everyMs: 2000 },
  );
}
