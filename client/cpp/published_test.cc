#include "client/cpp/published.h"

#include <functional>
#include <thread>
#include <vector>

#include "gtest/gtest.h"

namespace ringd {
namespace {

using Number = Published<int>;

std::shared_ptr<const int> Make(int value) { return std::make_shared<const int>(value); }

TEST(PublishedTest, AValueLastsUntilItsReaderReadsAgain) {
  Number number;
  number.Set(Make(1));
  const std::weak_ptr<const int> first = number.Share();
  EXPECT_EQ(number.Get(), 1);
  number.Set(Make(2));
  EXPECT_FALSE(first.expired());
  EXPECT_EQ(number.Get(), 2);
  EXPECT_TRUE(first.expired());
}

TEST(PublishedTest, ObjectsThatShareASlotKeepTheirOwnValues) {
  std::vector<Number> numbers(3 * Number::kSlots);
  int value = 0;
  for (Number& number : numbers) number.Set(Make(++value));
  value = 0;
  for (const Number& number : numbers) EXPECT_EQ(number.Get(), ++value);
}

TEST(PublishedTest, ObjectsThatComeAndGoLeaveALastingOneItsSlot) {
  Number lasting;
  lasting.Set(Make(1));
  const std::weak_ptr<const int> value = lasting.Share();
  EXPECT_EQ(lasting.Get(), 1);
  for (size_t i = 0; i < 2 * Number::kSlots; ++i) {
    Number passing;
    passing.Set(Make(2));
    EXPECT_EQ(passing.Get(), 2);
  }
  EXPECT_EQ(value.use_count(), 2);
}

TEST(PublishedTest, AThreadMayReadWhileItEnds) {
  struct AtExit {
    ~AtExit() { run(); }
    std::function<void()> run;
  };
  const auto first = Make(1);
  const auto second = Make(2);
  Number number;
  number.Set(first);
  std::thread([&] {
    static thread_local AtExit at_exit;
    at_exit.run = [&] {
      number.Set(second);
      EXPECT_EQ(number.Get(), 2);
    };
    EXPECT_EQ(number.Get(), 1);
  }).join();
  EXPECT_EQ(first.use_count(), 1);
  EXPECT_EQ(second.use_count(), 2);
}

}  // namespace
}  // namespace ringd
