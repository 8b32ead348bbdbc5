#include "ring/hash/md5.h"

#include <bit>

#include "absl/base/attributes.h"
#include "ring/hash/md5_steps.h"

namespace ringd {
namespace {

// Each step waits for the `b` of the one before, so the formulas leave as little as possible to do
// once that is known.
ABSL_ATTRIBUTE_ALWAYS_INLINE inline std::array<uint32_t, 4> Absorb(
    const std::array<uint32_t, 4>& state, const md5::Block& block) {
  auto [a, b, c, d] = state;
#pragma GCC unroll 64
  for (int step = 0; step < 64; ++step) {
    uint32_t sum = a + md5::kSines[step] + block[md5::WordOf(step)];
    if (step / 16 == 1) sum += ~d & c;
    // Keeps the compiler from moving these additions to after the wait.
    asm("" : "+r"(sum));
    const uint32_t mixes[4] = {d ^ (b & (c ^ d)), d & b, b ^ (c ^ d), c ^ (b | ~d)};
    a = d;
    d = c;
    c = b;
    b += std::rotl(sum + mixes[step / 16], md5::RotationOf(step));
  }
  return {state[0] + a, state[1] + b, state[2] + c, state[3] + d};
}

}  // namespace

std::array<uint32_t, 4> Md5(absl::string_view text) {
  std::array<uint32_t, 4> state = md5::kStart;
  for (size_t i = 0; i < md5::BlockCount(text); ++i) state = Absorb(state, md5::BlockAt(text, i));
  return state;
}

uint32_t Md5FirstWord(absl::string_view text) {
  // With one block, the start is constant and the last three steps fall away.
  return md5::BlockCount(text) == 1 ? Absorb(md5::kStart, md5::BlockAt(text, 0))[0] : Md5(text)[0];
}

}  // namespace ringd
