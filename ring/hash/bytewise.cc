#include "ring/hash/bytewise.h"

#include <zlib.h>

#include <array>

#include "base/text.h"
#include "ring/hash/md5.h"

namespace ringd {
namespace {

constexpr uint32_t kFnv32Start = 0x811C9DC5;
constexpr uint32_t kFnv32Prime = 0x01000193;
// The low halves of the 64-bit constants, which alone decide the low half of the result.
constexpr uint32_t kFnv64Start = 0x84222325;
constexpr uint32_t kFnv64Prime = 0x1B3;

constexpr std::array<uint16_t, 256> kXmodem = [] {
  std::array<uint16_t, 256> table = {};
  for (uint32_t byte = 0; byte < table.size(); ++byte) {
    uint32_t crc = byte << 8;
    for (int bit = 0; bit < 8; ++bit) crc = crc << 1 ^ ((crc & 0x8000) != 0 ? 0x1021 : 0);
    table[byte] = crc;
  }
  return table;
}();

// `step` takes the hash so far and the next byte, sign-extended.
template <typename Step>
uint32_t Fold(absl::string_view key, uint32_t hash, Step step) {
  for (const char byte : key) hash = step(hash, SignExtended(byte));
  return hash;
}

uint32_t Fnv1a(absl::string_view key, uint32_t start, uint32_t prime) {
  return Fold(key, start, [prime](uint32_t h, uint32_t b) { return (h ^ b) * prime; });
}

uint32_t Fnv1(absl::string_view key, uint32_t start, uint32_t prime) {
  return Fold(key, start, [prime](uint32_t h, uint32_t b) { return (h * prime) ^ b; });
}

// Over every `stride`th of the first eight characters of the MD5 in hexadecimal.
uint32_t HashOfHexMd5(absl::string_view key, int stride) {
  const uint32_t word = Md5FirstWord(key);
  uint32_t hash = 0;
  for (int i = 0; i < 8; i += stride)
    hash = hash * 31 + "0123456789abcdef"[word >> 4 * (i ^ 1) & 15];
  return hash & 0x7FFFFFFF;
}

}  // namespace

uint32_t Crc32(absl::string_view key) {
  return crc32_z(0, reinterpret_cast<const Bytef*>(key.data()), key.size());
}

uint32_t Crc32Fifteen(absl::string_view key) { return Crc32(key) >> 16 & 0x7FFF; }

uint32_t Crc16Unmasked(absl::string_view key) {
  return Fold(key, 0, [](uint32_t h, uint32_t b) { return h << 8 ^ kXmodem[(h >> 8 ^ b) & 255]; });
}

uint32_t Fnv1a32(absl::string_view key) {
  return Fold(key, kFnv32Start,
              [](uint32_t h, uint32_t b) { return (h ^ (b & 255)) * kFnv32Prime; });
}

uint32_t Fnv1a32Signed(absl::string_view key) { return Fnv1a(key, kFnv32Start, kFnv32Prime); }
uint32_t Fnv1Signed32(absl::string_view key) { return Fnv1(key, kFnv32Start, kFnv32Prime); }
uint32_t Fnv1a64Signed(absl::string_view key) { return Fnv1a(key, kFnv64Start, kFnv64Prime); }
uint32_t Fnv1Signed64(absl::string_view key) { return Fnv1(key, kFnv64Start, kFnv64Prime); }

uint32_t OneAtATimeSigned(absl::string_view key) {
  const uint32_t hash = 9 * Fold(key, 0, [](uint32_t h, uint32_t b) {
                          h = (h + b) * 1025;
                          return h ^ h >> 6;
                        });
  return (hash ^ hash >> 11) * 32769;
}

uint32_t Mhash(absl::string_view key) { return HashOfHexMd5(key, 1); }
uint32_t MhashEven(absl::string_view key) { return HashOfHexMd5(key, 2); }

uint32_t JavaTimes33(absl::string_view key) {
  uint32_t hash = 0;
  while (!key.empty()) {
    uint32_t unit = TakeCharacter(key).value_or(0xFFFD);
    if (unit > 0xFFFF) {
      hash = hash * 33 + 0xD800 + ((unit - 0x10000) >> 10);
      unit = 0xDC00 + (unit & 0x3FF);
    }
    hash = hash * 33 + unit;
  }
  return hash >> 31 != 0 ? 0 - hash : hash;
}

uint32_t RsHash(absl::string_view key) {
  return Fold(key, 0, [factor = uint32_t{63689}](uint32_t h, uint32_t b) mutable {
    return h * std::exchange(factor, factor * 378551) + b;
  });
}

uint32_t JsHash(absl::string_view key) {
  return Fold(key, 1315423911,
              [](uint32_t h, uint32_t b) { return h ^ ((h << 5) + b + (h >> 2)); });
}

uint32_t ElfHash(absl::string_view key) {
  return Fold(key, 0, [](uint32_t h, uint32_t b) {
    h = (h << 4) + b;
    const uint32_t top = h & 0xF0000000;
    return (h ^ top >> 24) & ~top;
  });
}

uint32_t ApHash(absl::string_view key) {
  return Fold(key, 0xAAAAAAAA, [is_even = false](uint32_t h, uint32_t b) mutable {
    is_even = !is_even;
    return h ^ (is_even ? h << 7 ^ b * (h >> 3) : ~((h << 11) + (b ^ h >> 5)));
  });
}

}  // namespace ringd
