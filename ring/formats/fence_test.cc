#include "ring/formats/fence.h"

#include "gtest/gtest.h"

namespace ringd {
namespace {

TEST(ProxyConnectionName, GivesBackTheNumberOfEachRing) {
  const std::string name = ProxyConnectionName({{"a", 7}, {"a:b", 1'700'000'000'000}});
  EXPECT_EQ(name, "ringproxy/a@7/a:b@1700000000000");
  EXPECT_EQ(FenceInName(name, "a"), 7U);
  EXPECT_EQ(FenceInName(name, "a:b"), 1'700'000'000'000U);
  EXPECT_EQ(FenceInName(name, "b"), std::nullopt);
  EXPECT_EQ(FenceInName("worker/a@7", "a"), std::nullopt);
}

}  // namespace

}  // namespace ringd
