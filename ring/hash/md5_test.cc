#include "ring/hash/md5.h"

#include <hwy/targets.h>

#include <string>
#include <vector>

#include "gtest/gtest.h"

namespace ringd {
namespace {

TEST(Md5, MatchesTheExamplesOfRfc1321) {
  using Digest = std::array<uint32_t, 4>;
  EXPECT_EQ(Md5(""), (Digest{0xD98C1DD4, 0x04B2008F, 0x980980E9, 0x7E42F8EC}));
  std::string digits;
  for (int i = 0; i < 8; ++i) digits += "1234567890";
  EXPECT_EQ(Md5(digits), (Digest{0xA2F4ED57, 0x55C9E32B, 0x2EDA49AC, 0x7AB60721}));
}

TEST(Md5, ABatchAgreesWhateverItsLongestKey) {
  const std::string text(130, 'k');
  for (size_t size = 0; size <= text.size(); ++size) {
    const std::vector<absl::string_view> keys = {{text.data(), size / 2}, {text.data(), size}};
    std::vector<uint32_t> words(keys.size());
    Md5FirstWords(keys, words.data());
    EXPECT_EQ(words, (std::vector<uint32_t>{Md5(keys[0])[0], Md5(keys[1])[0]})) << size;
  }
}

TEST(Md5, EveryInstructionSetAgreesAtEveryLength) {
  std::string text;
  for (int i = 0; i < 400; ++i) text += static_cast<char>(i * 37);
  std::vector<absl::string_view> keys;
  keys.reserve(203);
  for (size_t i = 0; i < 203; ++i) keys.emplace_back(text.data() + i % 50, i * 11 % 203);
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    std::vector<uint32_t> words(keys.size());
    Md5FirstWords(keys, words.data());
    for (size_t i = 0; i < keys.size(); ++i) {
      EXPECT_EQ(words[i], Md5(keys[i])[0]) << hwy::TargetName(target) << " " << keys[i].size();
      EXPECT_EQ(words[i], Md5FirstWord(keys[i]));
    }
  }
  hwy::SetSupportedTargetsForTest(0);
}

}  // namespace
}  // namespace ringd
