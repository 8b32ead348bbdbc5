#include "proxy/io/buffer.h"

#include <deque>
#include <string>

#include "gtest/gtest.h"

namespace ringd::proxy {
namespace {

class BufferTest : public testing::Test {
 protected:
  MemoryBudget total_{9 * kMiB};
  ThreadBudget budget_{total_};
};

TEST_F(BufferTest, SmallOnesReachTheTotalOnlyWhenTheyAddUp) {
  std::deque<Buffer> buffers;
  const auto add = [&](int count) {
    for (int i = 0; i < count; ++i)
      ASSERT_TRUE(buffers.emplace_back(budget_).TryReserve(kSmallBytes));
  };
  add(10);
  EXPECT_EQ(total_.used(), 0);
  add(190);
  EXPECT_TRUE(budget_.is_spent());
  EXPECT_FALSE(Buffer(budget_).TryReserve(kSmallBytes + 1));
  buffers.clear();
  EXPECT_LE(total_.used(), kMiB);
}

TEST_F(BufferTest, ALargeOneStopsShortOfTheTotalAndGivesItBack) {
  Buffer buffer(budget_);
  const std::string piece(kSmallBytes, 'x');
  while (buffer.TryReserve(piece.size())) buffer.Append(piece);
  EXPECT_EQ(buffer.size(), 8 * kMiB);
  buffer.Append("end");
  EXPECT_GE(total_.used(), buffer.size());
  buffer.RemovePrefix(8 * kMiB - 1);
  EXPECT_EQ(buffer.view(), "xend");
  EXPECT_EQ(total_.used(), 0);
}

TEST_F(BufferTest, TheChargeMovesWithTheBytes) {
  Buffer first(budget_);
  first.Append(std::string(kMiB, 'x'));
  {
    const Buffer second = std::move(first);
    EXPECT_EQ(total_.used(), kMiB);
  }
  EXPECT_EQ(total_.used(), 0);
}

}  // namespace
}  // namespace ringd::proxy
