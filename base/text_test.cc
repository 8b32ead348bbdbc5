#include "base/text.h"

#include "gtest/gtest.h"

namespace ringd {
namespace {

TEST(Text, KnowsUtf8) {
  EXPECT_TRUE(IsUtf8("a\xC3\xA9\xE6\x9D\xB1\xF0\x9F\x98\x80"));
  for (const char* bad : {"\x80", "\xC3", "\xC0\xAF", "\xED\xA0\x80", "\xF4\x90\x80\x80"}) {
    EXPECT_FALSE(IsUtf8(bad)) << Printable(bad);
  }
}

TEST(Text, ShowsControlCharactersAndStrayBytesAsEscapes) {
  EXPECT_EQ(Printable("\x1b[2J caf\xC3\xA9 \xFF\n"), "\\x1b[2J caf\xC3\xA9 \\xff\\x0a");
}

TEST(Text, ReadsOnlyWholeNumbers) {
  EXPECT_EQ(ParseWholeNumber("042"), 42U);
  for (const char* bad : {"", "-1", "+1", " 1", "2.5", "1e99", "0x10", "99999999999999999999"}) {
    EXPECT_EQ(ParseWholeNumber(bad), std::nullopt) << bad;
  }
}

TEST(Text, WritesNumbersForPeople) {
  EXPECT_EQ(Grouped(1'002'003), "1,002,003");
  EXPECT_EQ(Counted(1, "node") + ", " + Counted(2, "key"), "1 node, 2 keys");
  EXPECT_EQ(Percent(0.25) + " " + Percent(0.00001), "25.00% 0.0010%");
}

}  // namespace
}  // namespace ringd
