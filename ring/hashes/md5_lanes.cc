// MD5 of several keys at once, a key to a lane. Highway compiles this file once for each kind of
// processor, and picks one on the first call.

#include <utility>

#include "ring/hashes/md5.h"
#include "ring/hashes/md5_steps.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "ring/hashes/md5_lanes.cc"
#include <hwy/foreach_target.h>
// This must come second.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace ringd::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

constexpr size_t kMostLanes = 16;
using Tag = hn::CappedTag<uint32_t, kMostLanes>;
using Words = hn::Vec<Tag>;

// One word of something, for each lane.
struct Row {
  alignas(64) uint32_t lanes[kMostLanes];
};

template <int kStep>
HWY_INLINE void Step(const Row* block, Words& a, Words& b, Words& c, Words& d) {
  const Tag tag;
  Words sum = hn::Add(
      a, hn::Add(hn::Set(tag, md5::kSines[kStep]), hn::Load(tag, block[md5::WordOf(kStep)].lanes)));
  if constexpr (kStep < 16) {
    sum = hn::Add(sum, hn::Xor(d, hn::And(b, hn::Xor(c, d))));
  } else if constexpr (kStep < 32) {
    sum = hn::Add(sum, hn::Xor(c, hn::And(d, hn::Xor(b, c))));
  } else if constexpr (kStep < 48) {
    sum = hn::Add(sum, hn::Xor(b, hn::Xor(c, d)));
  } else {
    sum = hn::Add(sum, hn::Xor(c, hn::Or(b, hn::Not(d))));
  }
  a = d;
  d = c;
  c = b;
  b = hn::Add(b, hn::RotateRight<32 - md5::RotationOf(kStep)>(sum));
}

template <int... kSteps>
HWY_INLINE void Absorb(const Row* block, Row* state, std::integer_sequence<int, kSteps...>) {
  const Tag tag;
  Words a = hn::Load(tag, state[0].lanes);
  Words b = hn::Load(tag, state[1].lanes);
  Words c = hn::Load(tag, state[2].lanes);
  Words d = hn::Load(tag, state[3].lanes);
  (Step<kSteps>(block, a, b, c, d), ...);
  hn::Store(hn::Add(a, hn::Load(tag, state[0].lanes)), tag, state[0].lanes);
  hn::Store(hn::Add(b, hn::Load(tag, state[1].lanes)), tag, state[1].lanes);
  hn::Store(hn::Add(c, hn::Load(tag, state[2].lanes)), tag, state[2].lanes);
  hn::Store(hn::Add(d, hn::Load(tag, state[3].lanes)), tag, state[3].lanes);
}

// At most a key for each lane. A lane whose key has ended hashes on, unread.
void HashGroup(absl::Span<const absl::string_view> keys, uint32_t* words) {
  Row state[4];
  for (size_t word = 0; word < 4; ++word)
    std::fill_n(state[word].lanes, kMostLanes, md5::kStart[word]);
  for (size_t index = 0, unfinished = keys.size(); unfinished > 0; ++index) {
    // Copying all the keys before reading any gives the processor's stores time to land.
    md5::Block blocks[kMostLanes];
    for (size_t lane = 0; lane < keys.size(); ++lane)
      blocks[lane] = md5::BlockAt(keys[lane], index);
    Row block[16];
    for (size_t lane = 0; lane < hn::Lanes(Tag()); ++lane) {
      const md5::Block& from = blocks[lane < keys.size() ? lane : 0];
#pragma GCC unroll 16
      for (size_t word = 0; word < 16; ++word) block[word].lanes[lane] = from[word];
    }
    Absorb(block, state, std::make_integer_sequence<int, 64>());
    for (size_t lane = 0; lane < keys.size(); ++lane) {
      if (index + 1 != md5::BlockCount(keys[lane])) continue;
      words[lane] = state[0].lanes[lane];
      --unfinished;
    }
  }
}

void HashGroups(absl::Span<const absl::string_view> keys, uint32_t* words) {
  const size_t lanes = hn::Lanes(Tag());
  for (size_t start = 0; start < keys.size(); start += lanes) {
    if (start + 1 == keys.size()) {
      words[start] = Md5FirstWord(keys[start]);
    } else {
      HashGroup(keys.subspan(start, lanes), words + start);
    }
  }
}

}  // namespace ringd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ringd {

HWY_EXPORT(HashGroups);

void Md5FirstWords(absl::Span<const absl::string_view> keys, uint32_t* words) {
  HWY_DYNAMIC_DISPATCH(HashGroups)(keys, words);
}

}  // namespace ringd
#endif
