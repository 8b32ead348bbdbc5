// Which kinds of keys, and which keys, the server is asked about.

import type { Query } from "../api/query";
import type { Traffic } from "../api/traffic";
import { grouped, keyText, percent, perSecond } from "../format";
import { Bar } from "../parts/bar";
import { Card } from "../parts/card";
import { Failure, Pending } from "../parts/notice";
import { Table } from "../parts/table";

function Share({ share }: { share: number }) {
  return (
    <div className="measure">
      <Bar value={share} most={1} />
      {percent(share)}
    </div>
  );
}

export function Keys({ traffic: { value, error } }: { traffic: Query<Traffic> }) {
  if (!value) return <Pending error={error} />;
  const classes = [...value.classes].map(([name, count]) => ({ name, ...count }));
  const total = classes.reduce((sum, { lookups }) => sum + lookups, 0);
  return (
    <>
      <Failure error={error} />
      <Card title="Hot keys" note="Estimated from a sample of recent lookups.">
        <Table
          rows={value.hotKeys}
          empty="No key stands out."
          columns={[
            { title: "Key", cell: (hot) => <code>{keyText(hot.key)}</code> },
            { title: "Owner", cell: (hot) => <bdi>{hot.node || "–"}</bdi> },
            { title: "Share of lookups", look: "wide", cell: (hot) => <Share share={hot.share} /> },
          ]}
        />
      </Card>
      <Card
        title="Key classes"
        note="A class is a route's prefix, or the text before a key's first colon. Lookups that clients answer from their own tables are not counted."
      >
        <Table
          rows={classes}
          empty="This server has counted no lookups."
          columns={[
            { title: "Class", order: (row) => row.name, cell: (row) => <code>{row.name}</code> },
            {
              title: "Now",
              look: "number",
              order: (row) => row.rate ?? 0,
              cell: (row) => perSecond(row.rate),
            },
            {
              title: "In all",
              look: "number",
              order: (row) => row.lookups,
              cell: (row) => grouped(row.lookups),
            },
            {
              title: "Share of lookups",
              look: "wide",
              cell: (row) => <Share share={row.lookups / (total || 1)} />,
            },
          ]}
        />
      </Card>
    </>
  );
}
