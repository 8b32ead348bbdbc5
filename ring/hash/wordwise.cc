#include "ring/hash/wordwise.h"

#include <algorithm>
#include <bit>

#include "ring/hash/bytewise.h"

namespace ringd {
namespace {

// Takes a little-endian number of `size` bytes off the key, with zeros for those that it lacks.
uint32_t Take(absl::string_view& key, size_t size) {
  size = std::min(size, key.size());
  uint32_t number = 0;
  for (size_t i = 0; i < size; ++i) number |= uint32_t{static_cast<uint8_t>(key[i])} << 8 * i;
  key.remove_prefix(size);
  return number;
}

}  // namespace

uint32_t Murmur2(absl::string_view key) {
  constexpr uint32_t kFactor = 0x5BD1E995;
  const auto size = static_cast<uint32_t>(key.size());
  uint32_t hash = 0xDEADBEEF * size ^ size;
  while (key.size() >= 4) {
    const uint32_t word = Take(key, 4) * kFactor;
    hash = hash * kFactor ^ (word ^ word >> 24) * kFactor;
  }
  if (!key.empty()) hash = (hash ^ Take(key, 4)) * kFactor;
  hash = (hash ^ hash >> 13) * kFactor;
  return hash ^ hash >> 15;
}

// lookup3's hashlittle. Both of its mixing passes apply one step to the three words in rotation.
uint32_t Jenkins(absl::string_view key) {
  const uint32_t start = 0xDEADBEEF + static_cast<uint32_t>(key.size()) + 13;
  uint32_t words[3] = {start, start, start};
  if (key.empty()) return start;
  while (true) {
    for (uint32_t& word : words) word += Take(key, 4);
    if (key.empty()) break;
    int turn = 0;
    for (const int rotation : {4, 6, 8, 16, 19, 4}) {
      uint32_t& previous = words[(turn + 2) % 3];
      words[turn % 3] = (words[turn % 3] - previous) ^ std::rotl(previous, rotation);
      previous += words[++turn % 3];
    }
  }
  int turn = 1;
  for (const int rotation : {14, 11, 25, 16, 4, 14, 24}) {
    const uint32_t previous = words[turn % 3];
    uint32_t& word = words[++turn % 3];
    word = (word ^ previous) - std::rotl(previous, rotation);
  }
  return words[2];
}

// SuperFastHash.
uint32_t Hsieh(absl::string_view key) {
  uint32_t hash = 0;
  while (key.size() >= 4) {
    hash += Take(key, 2);
    hash ^= hash << 16 ^ Take(key, 2) << 11;
    hash += hash >> 11;
  }
  const size_t tail = key.size();
  hash += Take(key, 2);
  if (tail == 3) {
    hash ^= hash << 16 ^ SignExtended(key[0]) << 18;
    hash += hash >> 11;
  } else if (tail > 0) {
    hash ^= hash << (tail == 2 ? 11 : 10);
    hash += hash >> (tail == 2 ? 17 : 1);
  }
  for (const auto& [left, right] : {std::pair{3, 5}, {4, 17}, {25, 6}}) {
    hash ^= hash << left;
    hash += hash >> right;
  }
  return hash;
}

}  // namespace ringd
