import { endianness } from "node:os";

import type { Key } from "./types.js";

const IS_BIG_ENDIAN = endianness() === "BE";

/** Shares the key's memory, if it is bytes already. */
export function bytesOf(key: Key): Buffer {
  if (typeof key === "string") return Buffer.from(key);
  if (key instanceof Uint8Array) return Buffer.from(key.buffer, key.byteOffset, key.length);
  throw new TypeError(`a key is a string or a Uint8Array, not ${typeof key}`);
}

/** Orders by UTF-8 bytes. JavaScript's own order, by UTF-16 units, differs past U+D7FF. */
export function sortedByName<T>(items: Iterable<T>, nameOf: (item: T) => string): T[] {
  return Array.from(items, (item) => ({ item, name: Buffer.from(nameOf(item)) }))
    .sort((a, b) => a.name.compare(b.name))
    .map(({ item }) => item);
}

/** A copy that a typed array can lie over, with its words in this machine's byte order. */
export function wordsFromWire(bytes: Uint8Array, width: 2 | 4): ArrayBuffer {
  const { buffer } = new Uint8Array(bytes);
  if (IS_BIG_ENDIAN) Buffer.from(buffer)[width === 2 ? "swap16" : "swap32"]();
  return buffer;
}

export function wordsToWire(words: Uint16Array | Uint32Array): Uint8Array {
  const bytes = new Uint8Array(words.buffer, words.byteOffset, words.byteLength);
  if (!IS_BIG_ENDIAN) return bytes;
  return new Uint8Array(wordsFromWire(bytes, words instanceof Uint16Array ? 2 : 4));
}
