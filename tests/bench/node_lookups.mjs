// Times lookups on 100 nodes: node_lookups.mjs hashring, or node_lookups.mjs ringd SERVER

import assert from "node:assert/strict";

import HashRing from "hashring";
import { Client } from "ringd";

const NODES = 100;
const KEYS = 100_000;
const PASSES = 5;

function hashringLookup() {
  // Only text to hash: nothing connects to these.
  const ring = new HashRing(Array.from({ length: NODES }, (_, i) => `n${i}.example:6379`));
  // It fails on a "max cache size" of 0, and a size of 1 would charge it for evictions.
  ring.cache = { get() {}, set() {} };
  return (key) => ring.get(key);
}

async function ringdLookup(server) {
  const ring = await new Client(server).ring("r");
  return (key) => ring.lookup(key).address;
}

const [side, server] = process.argv.slice(2);
const lookup = side === "hashring" ? hashringLookup() : await ringdLookup(server);
const keyOf = (_, i) => `user:${String(i).padStart(7 + (i % 5), "0")}:profile`;
const keys = Array.from({ length: KEYS }, keyOf);
const owners = new Array(KEYS);
const passes = Array.from({ length: PASSES }, () => {
  const start = performance.now();
  for (let i = 0; i < KEYS; i++) owners[i] = lookup(keys[i]);
  return performance.now() - start;
});
assert.equal(new Set(owners).size, NODES);
const medianMs = passes.sort((a, b) => a - b)[PASSES >> 1];
console.log(JSON.stringify({ ns_per_key: (medianMs * 1e6) / KEYS }));
