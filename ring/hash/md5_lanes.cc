// MD5 of several keys at once, a key to a lane. Highway compiles this file once for each kind of
// processor, and picks one on the first call.

#include <utility>

#include "ring/hash/md5.h"
#include "ring/hash/md5_steps.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "ring/hash/md5_lanes.cc"
#include <hwy/foreach_target.h>
// This must come second.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace ringd::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

// Each step waits for the one before it, so two vectors of keys take turns to fill the waits.
constexpr size_t kMaxLanes = 32;
using Tag = hn::CappedTag<uint32_t, kMaxLanes / 2>;
using Words = hn::Vec<Tag>;

// One word of something, for each lane.
struct Row {
  alignas(64) uint32_t lanes[kMaxLanes];
};

HWY_INLINE Words Read(const Row& row, size_t half) {
  return hn::Load(Tag(), row.lanes + half * hn::Lanes(Tag()));
}

HWY_INLINE void AddTo(Row& row, Words first, Words second) {
  hn::Store(hn::Add(first, Read(row, 0)), Tag(), row.lanes);
  hn::Store(hn::Add(second, Read(row, 1)), Tag(), row.lanes + hn::Lanes(Tag()));
}

template <int kStep>
HWY_INLINE void Step(const Row* block, size_t half, Words& a, Words& b, Words& c, Words& d) {
  const Words sine = hn::Set(Tag(), md5::kSines[kStep]);
  Words sum = hn::Add(a, hn::Add(sine, Read(block[md5::WordOf(kStep)], half)));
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
  Words a = Read(state[0], 0), b = Read(state[1], 0), c = Read(state[2], 0), d = Read(state[3], 0);
  Words e = Read(state[0], 1), f = Read(state[1], 1), g = Read(state[2], 1), h = Read(state[3], 1);
  ((Step<kSteps>(block, 0, a, b, c, d), Step<kSteps>(block, 1, e, f, g, h)), ...);
  AddTo(state[0], a, e);
  AddTo(state[1], b, f);
  AddTo(state[2], c, g);
  AddTo(state[3], d, h);
}

// At most a key for each lane. A lane whose key has ended hashes on, unread.
void HashGroup(absl::Span<const absl::string_view> keys, uint32_t* words) {
  size_t longest = 0;
  for (const absl::string_view key : keys) longest = std::max(longest, key.size());
  // Between the end of short keys and their length in word 14 there are only zeros.
  const size_t filled_words = std::min<size_t>(longest / 4 + 1, 16);
  Row block[16] = {};
  Row state[4];
  for (size_t word = 0; word < 4; ++word)
    std::fill_n(state[word].lanes, kMaxLanes, md5::kStart[word]);
  for (size_t index = 0, unfinished = keys.size(); unfinished > 0; ++index) {
    // Copying all the keys before reading any gives the processor's stores time to land.
    md5::Block blocks[kMaxLanes];
    for (size_t lane = 0; lane < keys.size(); ++lane)
      blocks[lane] = md5::BlockAt(keys[lane], index);
    for (size_t lane = 0; lane < keys.size(); ++lane) {
      for (size_t word = 0; word < filled_words; ++word) {
        block[word].lanes[lane] = blocks[lane][word];
      }
      block[14].lanes[lane] = blocks[lane][14];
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
  const size_t lanes = 2 * hn::Lanes(Tag());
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
