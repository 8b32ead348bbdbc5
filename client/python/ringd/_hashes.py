"""Turns a key into a hash under the rules of a table. For other hashes the server is asked."""

import hashlib
import zlib
from array import array
from typing import Callable, NamedTuple

from xxhash import xxh3_64_intdigest

_MASK = 0xFFFFFFFF
_CLEAN = bytes(byte if byte > 0x20 else ord("_") for byte in range(256))
_LONGEST_CLEAN_KEY = 250

Hash = Callable[[bytes], int]


def _md5(data: bytes) -> int:
    return int.from_bytes(hashlib.md5(data, usedforsecurity=False).digest()[:4], "little")


def _fnv1a(start: int, prime: int, byte_type: str = "b") -> Hash:
    def function(data: bytes) -> int:
        value = start
        for byte in array(byte_type, data):
            value = (value ^ byte) * prime & _MASK
        return value

    return function


def _fnv1(start: int, prime: int) -> Hash:
    def function(data: bytes) -> int:
        value = start
        for byte in array("b", data):
            value = (value * prime ^ byte) & _MASK
        return value

    return function


def _one_at_a_time(data: bytes) -> int:
    value = 0
    for byte in array("b", data):
        value = (value + byte) * 1025 & _MASK
        value ^= value >> 6
    value = value * 9 & _MASK
    return (value ^ value >> 11) * 32769 & _MASK


_FNV_32 = (0x811C9DC5, 0x01000193)
# The low halves of the constants, which alone decide the low half of the result.
_FNV_64 = (0x84222325, 0x1B3)

HASHES: dict[str, Hash] = {
    "xxh3": lambda data: xxh3_64_intdigest(data) >> 32,
    "md5": _md5,
    "crc32": zlib.crc32,
    "crc32-15": lambda data: zlib.crc32(data) >> 16 & 0x7FFF,
    "fnv1a-32": _fnv1a(*_FNV_32, byte_type="B"),
    "fnv1a-32-signed": _fnv1a(*_FNV_32),
    "fnv1a-64-signed": _fnv1a(*_FNV_64),
    "fnv1-32-signed": _fnv1(*_FNV_32),
    "fnv1-64-signed": _fnv1(*_FNV_64),
    "one-at-a-time-signed": _one_at_a_time,
}


class Hasher(NamedTuple):
    name: str
    tag: bytes = b""
    clean_key: bool = False
    empty_key_is_zero: bool = False
    fifteen_bits: bool = False

    def hashed_bytes(self, key: bytes) -> bytes:
        if self.tag:
            start = key.find(self.tag[0]) + 1
            if start and (end := key.find(self.tag[1], start)) > start:
                key = key[start:end]
        return key[:_LONGEST_CLEAN_KEY].translate(_CLEAN) if self.clean_key else key

    def hash_of_bytes(self, data: bytes) -> int:
        if self.empty_key_is_zero and not data:
            return 0
        value = HASHES[self.name](data)
        return (value >> 16 & 0x7FFF or 1) if self.fifteen_bits else value

    def hash_of_key(self, key: bytes) -> int:
        return self.hash_of_bytes(self.hashed_bytes(key))
