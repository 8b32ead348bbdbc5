import { xxh3 } from "@node-rs/xxhash";

import type { Rules, TableNode } from "./gen/ringd/v1/table_pb.js";
import type { Layout } from "./layout.js";

export function checksumOf(rules: Rules, nodes: readonly TableNode[], layout: Layout): bigint {
  const pieces: Uint8Array[] = [];
  const numbers = (...values: (number | boolean)[]): void => {
    const piece = Buffer.allocUnsafe(4 * values.length);
    values.forEach((value, i) => piece.writeUInt32LE(Number(value) >>> 0, 4 * i));
    pieces.push(piece);
  };
  const texts = (...values: (string | Uint8Array)[]): void => {
    for (const bytes of values.map((value) => Buffer.from(value))) {
      numbers(bytes.length);
      pieces.push(bytes);
    }
  };

  texts(rules.hash, rules.hashTag);
  numbers(rules.cleanKey, rules.emptyKeyIsZero, rules.fifteenBits, rules.detour);
  numbers(rules.attempts, rules.firstAttempt, rules.lastNodeTakesAll, nodes.length);
  for (const node of nodes) {
    texts(node.name, node.address, node.zone);
    numbers(node.weight, node.state);
  }
  const { kind, owners, values } = layout.toMessage();
  numbers(kind);
  const digests = Buffer.allocUnsafe(16);
  digests.writeBigUInt64LE(xxh3.xxh64(owners), 0);
  digests.writeBigUInt64LE(xxh3.xxh64(values), 8);
  return xxh3.xxh64(Buffer.concat([...pieces, digests]));
}
