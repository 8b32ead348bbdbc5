#include "base/transfer_budget.h"

#include <string>

#include "base/limits.h"
#include "gtest/gtest.h"

namespace ringd {
namespace {

using Transfer = TransferBudget::Transfer;

class TransferBudgetTest : public testing::Test, public Clock {
 protected:
  absl::Duration Elapsed() const override { return now_; }
  Transfer Named(char name) {
    return {budget_, [this, name] { cut_off_ += name; }};
  }

  absl::Duration now_;
  std::string cut_off_;
  TransferBudget budget_{100 * kMiB, absl::Seconds(1), *this};
};

TEST_F(TransferBudgetTest, CutsOffOnlyTheStalledAndOnlyAsManyAsNeeded) {
  Transfer a = Named('a'), b = Named('b'), c = Named('c'), d = Named('d');
  for (Transfer* transfer : {&a, &b, &c}) {
    ASSERT_TRUE(transfer->TrySet(30 * kMiB));
    transfer->StartWaiting();
  }
  EXPECT_FALSE(d.TrySet(30 * kMiB));
  now_ += absl::Seconds(1);
  a.StartWaiting();
  EXPECT_TRUE(d.TrySet(30 * kMiB));
  EXPECT_EQ(cut_off_, "b");
  EXPECT_TRUE(b.is_cut_off());
  EXPECT_FALSE(b.TrySet(kMiB));
  c.StopWaiting();
  EXPECT_FALSE(d.TrySet(60 * kMiB));
  EXPECT_EQ(cut_off_, "b");
}

TEST_F(TransferBudgetTest, OneOfAnySizeGoesAtATime) {
  Transfer second = Named('b');
  {
    Transfer first = Named('a');
    EXPECT_TRUE(first.TrySet(kGiB));
    EXPECT_FALSE(second.TrySet(kGiB));
    first.StartWaiting();
  }
  now_ += absl::Seconds(1);
  EXPECT_TRUE(second.TrySet(kGiB));
  EXPECT_EQ(cut_off_, "");
}

TEST_F(TransferBudgetTest, SmallOnesAreNeitherRefusedNorCutOff) {
  Transfer a = Named('a'), b = Named('b'), small = Named('s');
  a.Set(70 * kMiB);
  b.Set(70 * kMiB);
  EXPECT_FALSE(small.TrySet(TransferBudget::kSmallBytes + 1));
  EXPECT_TRUE(small.TrySet(TransferBudget::kSmallBytes));
  small.StartWaiting();
  now_ += absl::Seconds(1);
  EXPECT_FALSE(a.TrySet(71 * kMiB));
  EXPECT_EQ(cut_off_, "");
}

}  // namespace
}  // namespace ringd
