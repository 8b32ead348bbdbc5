#include "ring/load/key_classes.h"

#include <random>
#include <thread>

#include "absl/strings/str_cat.h"
#include "gtest/gtest.h"

namespace ringd {
namespace {

TEST(KeyClasses, AClassIsThePrefixOrTheTextBeforeAColon) {
  KeyClasses classes;
  EXPECT_EQ(classes.name(classes.Of("user:42:cart")), "user");
  EXPECT_EQ(classes.name(classes.Of("user:42", "us")), "us");
  EXPECT_EQ(classes.name(classes.Of("\xFF:")), "\\xff");
  EXPECT_EQ(classes.name(classes.Of("\\xff:")), "\\\\xff");
  for (const char* key : {"", "user", ":42", "other:1"}) EXPECT_EQ(classes.Of(key), 0) << key;
  EXPECT_EQ(classes.Of(std::string(65, 'x') + ":"), 0);
}

TEST(KeyClasses, ThosePastThe256thAreOtherOnAnyThread) {
  KeyClasses classes;
  const auto add = [&] {
    for (int i = 0; i < 1000; ++i) EXPECT_EQ(classes.Of(absl::StrCat(i, ":")), i < 256 ? i + 1 : 0);
  };
  std::thread rival(add);
  add();
  rival.join();
}

TEST(KeyClasses, CountingManyAgreesWithAskingForEach) {
  std::mt19937 random(7);
  for (int round = 0; round < 300; ++round) {
    std::vector<std::string> keys(400);
    for (std::string& key : keys) {
      key.assign(random() % 24, 'a');
      for (int i = 0; i < 2 && !key.empty(); ++i)
        key[random() % key.size()] = ":;:\0"[random() % 4];
    }
    KeyClasses classes;
    KeyClasses::Counts counted = {};
    KeyClasses::Counts expected = {};
    classes.Count(std::vector<absl::string_view>(keys.begin(), keys.end()), counted);
    for (const std::string& key : keys) ++expected[classes.Of(key)];
    ASSERT_EQ(counted, expected);
  }
}

TEST(KeyClasses, ARunOfOneClassEndsAtTheFirstKeyOfAnother) {
  for (size_t length = 0; length < 20; ++length) {
    const std::string name(length, 'a');
    for (const std::string& other :
         {name, name + "a:1", name + std::string("\0:", 2), "b" + name + ":"}) {
      const std::vector<std::string> keys = {name + ":1", name + ":", absl::StrCat(name, ":", name),
                                             other, name + ":2"};
      KeyClasses classes;
      KeyClasses::Counts counted = {};
      KeyClasses::Counts expected = {};
      classes.Count(std::vector<absl::string_view>(keys.begin(), keys.end()), counted);
      for (const std::string& key : keys) ++expected[classes.Of(key)];
      ASSERT_EQ(counted, expected) << other;
    }
  }
}

}  // namespace
}  // namespace ringd
