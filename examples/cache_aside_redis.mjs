// Cache-aside over a fleet of Redis servers that ringd places keys on. After `npm install redis` and
// the ringd package:
//
//   node cache_aside_redis.mjs 127.0.0.1:7400 sessions
//
// It answers each line of its input: `get KEY`, `set KEY VALUE` or `delete KEY`.

import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";

import { createClient } from "redis";
import { Client } from "ringd";

// Also the longest that a node which missed a write, being away, can serve the old value.
const EXPIRY_SECONDS = 60;
const TIMEOUT_MS = 1000;

const [servers, ringName] = process.argv.slice(2);
if (!ringName) {
  console.error("usage: cache_aside_redis.mjs HOST:PORT[,...] RING");
  process.exit(2);
}
const ring = await new Client(servers).ring(ringName).catch((error) => {
  console.error(`cache_aside_redis: ${error.message}`);
  process.exit(1);
});
const database = new Map(); // Stands for the slow store that has the truth.
const connections = new Map();

function connectionTo(address) {
  if (!connections.has(address)) {
    const socket = { connectTimeout: TIMEOUT_MS, reconnectStrategy: false };
    const redis = createClient({ url: `redis://${address}`, socket });
    redis.on("error", () => {}); // The command that meets an error reports it.
    connections.set(address, { redis, ready: redis.connect() });
  }
  return connections.get(address);
}

function disconnect(address) {
  const redis = connections.get(address)?.redis;
  if (redis?.isOpen) redis.destroy();
  connections.delete(address);
}

/** Runs a command on the key's owner. A cache that fails is only a miss. */
async function onOwner(key, command) {
  const owner = ring.lookup(key);
  if (!owner) return null;
  const timer = new AbortController();
  try {
    const { redis, ready } = connectionTo(owner.address);
    const late = sleep(TIMEOUT_MS, null, timer).then(() => Promise.reject(new Error("no answer")));
    return await Promise.race([ready.then(() => command(redis)), late]);
  } catch (error) {
    console.error(`${owner.name}: ${error.message}`);
    disconnect(owner.address);
    return null;
  } finally {
    timer.abort();
  }
}

const fill = (key, value) => onOwner(key, (redis) => redis.setEx(key, EXPIRY_SECONDS, value));

async function answer(command, key, value) {
  if (command === "get" && key) {
    const cached = await onOwner(key, (redis) => redis.get(key));
    if (cached !== null) return `hit ${cached}`;
    if (!database.has(key)) return "absent";
    await fill(key, database.get(key));
    return `miss ${database.get(key)}`;
  }
  if (command === "set" && key) {
    database.set(key, value);
    await fill(key, value);
    return "stored";
  }
  if (command === "delete" && key) {
    database.delete(key);
    await onOwner(key, (redis) => redis.del(key));
    return "deleted";
  }
  return "expected: get KEY, set KEY VALUE or delete KEY";
}

for await (const line of createInterface({ input: process.stdin })) {
  const [command, key, ...words] = line.trim().split(/\s+/);
  console.log(await answer(command, key, words.join(" ")));
}
for (const address of connections.keys()) disconnect(address);
