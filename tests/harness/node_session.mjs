// The other end of NodeSession in node.py.

import { createInterface } from "node:readline";

import * as ringd from "ringd";

const AsyncFunction = (async () => {}).constructor;
const asJson = (_, value) => (typeof value === "bigint" ? Number(value) : value);

Object.assign(globalThis, ringd);
for await (const line of createInterface({ input: process.stdin })) {
  const [expression, values] = JSON.parse(line);
  Object.assign(globalThis, values);
  const answer = await new AsyncFunction(`return (${expression})`)().then(
    (value) => ({ value }),
    ({ name, code, message }) => ({ error: { name, code, message } }),
  );
  console.log(JSON.stringify(answer, asJson));
}
