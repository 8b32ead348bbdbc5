// The hashes that this client has, and the rules that pick what of a key to hash.

import { hash as digest } from "node:crypto";
import { crc32 } from "node:zlib";

import { xxh3 } from "@node-rs/xxhash";

import { bytesOf } from "./bytes.js";
import type { Rules } from "./gen/ringd/v1/table_pb.js";
import type { Key } from "./types.js";

type Hash = (bytes: Key) => number;

const FNV32 = [0x811c9dc5, 0x01000193] as const;
// The low halves of the 64-bit constants, which alone decide the low half of the result.
const FNV64 = [0x84222325, 0x1b3] as const;

/** `step` takes the hash so far and the next byte, sign-extended as C's `char` is. */
function folding(start: number, step: (hash: number, byte: number) => number): Hash {
  return (key) => {
    let hash = start;
    for (const byte of bytesOf(key)) hash = step(hash, (byte << 24) >> 24);
    return hash >>> 0;
  };
}

const fnv1a = (start: number, prime: number, mask = -1): Hash =>
  folding(start, (hash, byte) => Math.imul(hash ^ (byte & mask), prime));

const fnv1 = (start: number, prime: number): Hash =>
  folding(start, (hash, byte) => Math.imul(hash, prime) ^ byte);

const mixOneAtATime = folding(0, (hash, byte) => {
  const mixed = Math.imul(hash + byte, 1025);
  return mixed ^ (mixed >>> 6);
});

function oneAtATime(key: Key): number {
  const hash = Math.imul(mixOneAtATime(key), 9);
  return Math.imul(hash ^ (hash >>> 11), 32769) >>> 0;
}

function md5FirstWord(key: Key): number {
  // A string is much cheaper to make than a Buffer.
  const bytes = digest("md5", key, "binary");
  const low = bytes.charCodeAt(0) | (bytes.charCodeAt(1) << 8);
  return (low | (bytes.charCodeAt(2) << 16) | (bytes.charCodeAt(3) << 24)) >>> 0;
}

const HASHES = new Map<string, Hash>([
  ["xxh3", (key) => Number(xxh3.xxh64(key) >> 32n)],
  ["md5", md5FirstWord],
  ["crc32", (key) => crc32(key)],
  ["crc32-15", (key) => (crc32(key) >>> 16) & 0x7fff],
  ["fnv1a-32", fnv1a(...FNV32, 0xff)],
  ["fnv1a-32-signed", fnv1a(...FNV32)],
  ["fnv1-32-signed", fnv1(...FNV32)],
  ["fnv1a-64-signed", fnv1a(...FNV64)],
  ["fnv1-64-signed", fnv1(...FNV64)],
  ["one-at-a-time-signed", oneAtATime],
]);

export const HASH_NAMES = [...HASHES.keys()];

function taggedPart(key: Key, [opener, closer]: Uint8Array): Key {
  if (typeof key === "string" && opener < 0x80 && closer < 0x80) {
    // No ASCII byte is part of another character, so the string need not be encoded.
    const open = key.indexOf(String.fromCharCode(opener));
    const close = open < 0 ? -1 : key.indexOf(String.fromCharCode(closer), open + 1);
    return close > open + 1 ? key.slice(open + 1, close) : key;
  }
  const bytes = bytesOf(key);
  const open = bytes.indexOf(opener);
  const close = open < 0 ? -1 : bytes.indexOf(closer, open + 1);
  return close > open + 1 ? bytes.subarray(open + 1, close) : bytes;
}

export class KeyHasher {
  private constructor(
    private readonly rules: Rules,
    private readonly hash: Hash,
  ) {}

  /** Null for a hash that this client lacks. */
  static of(rules: Rules): KeyHasher | null {
    const hash = HASHES.get(rules.hash);
    return hash ? new KeyHasher(rules, hash) : null;
  }

  hashedBytes(key: Key): Key {
    const { hashTag, cleanKey } = this.rules;
    const whole = typeof key === "string" || key instanceof Uint8Array ? key : bytesOf(key);
    const part = hashTag.length > 0 ? taggedPart(whole, hashTag) : whole;
    if (!cleanKey) return part;
    return Uint8Array.from(bytesOf(part).subarray(0, 250), (byte) => (byte <= 0x20 ? 0x5f : byte));
  }

  hashOfBytes(bytes: Key): number {
    if (this.rules.emptyKeyIsZero && bytes.length === 0) return 0;
    const hash = this.hash(bytes);
    return this.rules.fifteenBits ? (hash >>> 16) & 0x7fff || 1 : hash;
  }

  hashOfKey(key: Key): number {
    return this.hashOfBytes(this.hashedBytes(key));
  }
}
