#include "base/memory_budget.h"

#include "gtest/gtest.h"

namespace ringd {
namespace {

TEST(MemoryBudget, RefusesTheLargeHolderAndLeavesRoomForASmallOne) {
  MemoryBudget budget(900);
  MemoryBudget::Reservation small(budget);
  {
    MemoryBudget::Reservation large(budget);
    EXPECT_TRUE(large.TrySet(800));
    EXPECT_FALSE(large.TrySet(801));
    EXPECT_TRUE(small.TrySet(80));
    small.Set(500);
    EXPECT_TRUE(large.TrySet(700));
    EXPECT_EQ(budget.used(), 1200U);
  }
  EXPECT_EQ(budget.used(), 500U);
}

}  // namespace

}  // namespace ringd
