// The hashes of older clients that take a key a byte at a time. Their quirks are the point: a
// tidier version would move keys. docs/reference/profiles.md says where each comes from.

#pragma once

#include <cstdint>

#include "absl/strings/string_view.h"

namespace ringd {

// A byte as C's `char` has it on x86, which is how these programs' users have their keys placed.
inline uint32_t SignExtended(char byte) { return static_cast<uint32_t>(static_cast<int8_t>(byte)); }

uint32_t Crc32(absl::string_view key);
uint32_t Crc32Fifteen(absl::string_view key);
uint32_t Crc16Unmasked(absl::string_view key);
uint32_t Fnv1a32(absl::string_view key);
uint32_t Fnv1a32Signed(absl::string_view key);
uint32_t Fnv1Signed32(absl::string_view key);
uint32_t Fnv1a64Signed(absl::string_view key);
uint32_t Fnv1Signed64(absl::string_view key);
uint32_t OneAtATimeSigned(absl::string_view key);
uint32_t Mhash(absl::string_view key);
uint32_t MhashEven(absl::string_view key);
uint32_t JavaTimes33(absl::string_view key);
uint32_t RsHash(absl::string_view key);
uint32_t JsHash(absl::string_view key);
uint32_t ElfHash(absl::string_view key);
uint32_t ApHash(absl::string_view key);

}  // namespace ringd
