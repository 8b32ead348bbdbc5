#include "ring/load/hot_keys.h"

#include "absl/strings/str_cat.h"
#include "gtest/gtest.h"

namespace ringd {
namespace {

TEST(HotKeys, FindsOneKeyInAHundredAmongAMillionOthers) {
  HotKeys sketch;
  for (int i = 0; i < 1'000'000; ++i) sketch.Add(i % 100 == 99 ? "hot" : absl::StrCat(i));
  const std::vector<HotKeys::Hot> top = sketch.Top(5);
  ASSERT_EQ(top.size(), 1U);
  EXPECT_EQ(top[0].key, "hot");
  EXPECT_NEAR(top[0].count / sketch.total(), 0.01, 0.001);
}

TEST(HotKeys, OldTrafficFades) {
  HotKeys sketch;
  for (int i = 0; i < 64; ++i) sketch.Add("old");
  sketch.Age(absl::Seconds(40));
  for (int i = 0; i < 5; ++i) sketch.Add("new");
  EXPECT_EQ(sketch.Top(1)[0].key, "new");
  EXPECT_EQ(sketch.total(), 9);
}

}  // namespace
}  // namespace ringd
