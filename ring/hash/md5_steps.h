// What the scalar and the vector MD5 share: the schedule of RFC 1321's 64 steps, and its padding.

#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>

#include "absl/strings/string_view.h"

namespace ringd::md5 {

inline constexpr std::array<uint32_t, 4> kStart = {0x67452301, 0xEFCDAB89, 0x98BADCFE, 0x10325476};

// floor(2^32 * |sin(step + 1)|)
inline constexpr uint32_t kSines[64] = {
    0xD76AA478, 0xE8C7B756, 0x242070DB, 0xC1BDCEEE, 0xF57C0FAF, 0x4787C62A, 0xA8304613, 0xFD469501,
    0x698098D8, 0x8B44F7AF, 0xFFFF5BB1, 0x895CD7BE, 0x6B901122, 0xFD987193, 0xA679438E, 0x49B40821,
    0xF61E2562, 0xC040B340, 0x265E5A51, 0xE9B6C7AA, 0xD62F105D, 0x02441453, 0xD8A1E681, 0xE7D3FBC8,
    0x21E1CDE6, 0xC33707D6, 0xF4D50D87, 0x455A14ED, 0xA9E3E905, 0xFCEFA3F8, 0x676F02D9, 0x8D2A4C8A,
    0xFFFA3942, 0x8771F681, 0x6D9D6122, 0xFDE5380C, 0xA4BEEA44, 0x4BDECFA9, 0xF6BB4B60, 0xBEBFBC70,
    0x289B7EC6, 0xEAA127FA, 0xD4EF3085, 0x04881D05, 0xD9D4D039, 0xE6DB99E5, 0x1FA27CF8, 0xC4AC5665,
    0xF4292244, 0x432AFF97, 0xAB9423A7, 0xFC93A039, 0x655B59C3, 0x8F0CCC92, 0xFFEFF47D, 0x85845DD1,
    0x6FA87E4F, 0xFE2CE6E0, 0xA3014314, 0x4E0811A1, 0xF7537E82, 0xBD3AF235, 0x2AD7D2BB, 0xEB86D391};

constexpr int RotationOf(int step) {
  constexpr int kRotations[4][4] = {
      {7, 12, 17, 22}, {5, 9, 14, 20}, {4, 11, 16, 23}, {6, 10, 15, 21}};
  return kRotations[step / 16][step % 4];
}

// Which word of the block a step reads.
constexpr int WordOf(int step) {
  const int words[4] = {step, 5 * step + 1, 3 * step + 5, 7 * step};
  return words[step / 16] % 16;
}

using Block = std::array<uint32_t, 16>;

inline size_t BlockCount(absl::string_view text) { return (text.size() + 8) / sizeof(Block) + 1; }

// One block of the padded text.
inline Block BlockAt(absl::string_view text, size_t index) {
  Block block = {};
  if (const size_t start = index * sizeof(Block); start <= text.size()) {
    const size_t size = std::min(text.size() - start, sizeof(Block));
    if (size > 0) std::memcpy(block.data(), text.data() + start, size);
    if (size < sizeof(Block)) reinterpret_cast<uint8_t*>(block.data())[size] = 0x80;
  }
  if (index + 1 == BlockCount(text)) {
    block[14] = text.size() << 3;
    block[15] = text.size() >> 29;
  }
  return block;
}

}  // namespace ringd::md5
