#include "ring/router.h"

#include "base/status.h"
#include "tests/support/rings.h"

namespace ringd {
namespace {

TEST(Router, TheLongestPrefixWins) {
  auto spec = Parse<v1::Router>(R"(name: 'app' routes {prefix: 'user:' ring: 'b'}
                                   routes {prefix: 'user:admin:' ring: 'a'})");
  const Router router = Must(Router::Create(spec));
  EXPECT_EQ(router.Match("user:1"), 0);
  EXPECT_EQ(router.Match("user:admin:"), 1);
  EXPECT_EQ(router.Match("user"), Router::kNoRoute);
  EXPECT_EQ(router.rings()[router.RingOfRoute(0)], "b");

  spec.add_routes()->set_ring("b");
  EXPECT_EQ(Must(Router::Create(spec)).Match(""), 2);
}

TEST(Router, APrefixListedTwiceIsRefused) {
  const auto router =
      Router::Create(Parse<v1::Router>("name: 'app' routes {ring: 'a'} routes {ring: 'b'}"));
  EXPECT_THAT(router, IsError(absl::StatusCode::kInvalidArgument, "listed twice"));
  EXPECT_EQ(FieldOf(router.status()), "routes[1].prefix");
}

}  // namespace
}  // namespace ringd
