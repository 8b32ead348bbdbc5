#include "net/resp.h"

#include "gtest/gtest.h"

namespace ringd::resp {
namespace {

TEST(ReplyScannerTest, PassesOverAReplyWithoutKeepingIt) {
  const std::string text(200, '$');
  const std::string reply =
      "*5\r\n" + Bulk(text) + "+" + text + "\r\n%1\r\n:1\r\n_\r\n$-1\r\n" + Bulk("\r\n" + text);
  const std::string stream = reply + "+NEXT\r\n";
  for (size_t step = 1; step < stream.size(); ++step) {
    ReplyScanner scanner;
    size_t start = 0;
    for (size_t end = step;; end += step) {
      const absl::string_view kept = absl::string_view(stream).substr(start, end - start);
      const Parsed parsed = scanner.Scan(kept);
      if (parsed == Parsed::kWhole) break;
      ASSERT_EQ(parsed, Parsed::kPartial) << step;
      ASSERT_LT(end, reply.size()) << step;
      start += scanner.Forget(kept);
      ASSERT_LE(end - start, 32) << step;
    }
    EXPECT_EQ(start + scanner.size(), reply.size()) << step;
    EXPECT_EQ(scanner.Scan("$1\r\nx\r\n"), Parsed::kWhole);
    EXPECT_EQ(scanner.size(), 7);
  }
}

}  // namespace
}  // namespace ringd::resp
