#include "net/redis_replies.h"

#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "net/resp.h"

namespace ringd::resp {
namespace {

using ::testing::ElementsAre;
using ::testing::Pair;

TEST(InfoFieldsTest, PassesOverHeadingsAndKeepsColonsInValues) {
  EXPECT_THAT(
      InfoFields("# Replication\r\nrole:slave\r\nmaster_host:::1\r\n\r\n# CPU\r\nnone:\r\n"),
      ElementsAre(Pair("master_host", "::1"), Pair("none", ""), Pair("role", "slave")));
}

TEST(InfoKeyspaceTest, ListsOnlyDatabasesAndByNumber) {
  EXPECT_THAT(InfoKeyspace(InfoFields("dbfilename:dump.rdb\r\n# Keyspace\r\n"
                                      "db2:keys=12,expires=3,avg_ttl=90,subexpiry=1\r\n"
                                      "db10:keys=1,expires=0,avg_ttl=0\r\n")),
              ElementsAre(Pair(2, KeyCounts{12, 3}), Pair(10, KeyCounts{1, 0})));
}

TEST(TakeScanCursorTest, LeavesTheKeys) {
  absl::string_view rest = "*2\r\n$2\r\n17\r\n*1\r\n$1\r\nk\r\n";
  EXPECT_EQ(TakeScanCursor(rest), "17");
  EXPECT_EQ(TakeBulk(rest), "k");
  EXPECT_EQ(rest, "");
}

TEST(TakeScanCursorTest, TakesNothingFromAnotherShape) {
  for (const absl::string_view reply :
       {"-ERR no\r\n", "*1\r\n$1\r\n0\r\n", "*2\r\n:0\r\n*0\r\n", "*2\r\n$1\r\n0\r\n:1\r\n"}) {
    absl::string_view rest = reply;
    EXPECT_EQ(TakeScanCursor(rest), std::nullopt) << reply;
    EXPECT_EQ(rest, reply);
  }
}

}  // namespace
}  // namespace ringd::resp
