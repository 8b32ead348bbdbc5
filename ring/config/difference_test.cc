#include "ring/config/difference.h"

#include "tests/support/rings.h"

namespace ringd {
namespace {

using ::testing::ElementsAre;

std::vector<std::string> Lines(const v1::Ring& before, const v1::Ring& after) {
  std::vector<std::string> lines;
  for (const v1::Difference& d : Differences(&before, &after)) {
    lines.push_back(absl::StrCat(d.node(), "|", d.field(), "|", d.before(), "|", d.after()));
  }
  return lines;
}

TEST(Differences, ListSettingsNodesAndOrder) {
  v1::Ring after = Spec({1, 7, 1});
  after.set_max_move(0.25);
  after.mutable_nodes()->SwapElements(0, 1);
  after.mutable_nodes(2)->set_name("n9");
  EXPECT_THAT(Lines(EqualSpec(3), after),
              ElementsAre("|max_move||0.25", "n1|weight|1|7", "n9|||n2.example:6379, weight 1",
                          "n2||n2.example:6379, weight 1|", "|node order||changed"));
  EXPECT_THAT(Lines(after, after), ElementsAre());
}

TEST(Etag, FollowsOperatorsAndNotRingd) {
  const std::string etag = Etag("i", EqualSpec(2));
  const auto with = [](const std::string& first_node, const std::string& more = "") {
    v1::Ring ring = EqualSpec(2);
    ring.mutable_nodes(0)->MergeFrom(Parse<v1::Node>(first_node));
    ring.MergeFrom(Parse<v1::Ring>(more));
    return Etag("i", ring);
  };
  EXPECT_EQ(with("status {check_failed: true ramp {step_count: 2}}"), etag);
  EXPECT_EQ(with("", "nodes {address: 'pod' status {lease {id: '1'}}}"), etag);
  EXPECT_NE(with("status {drained: true}"), etag);
  EXPECT_NE(with("labels {key: 'rack' value: ''}"), etag);
  EXPECT_NE(with("", "max_move: 0"), etag);
  EXPECT_NE(Etag("j", EqualSpec(2)), etag);
}

}  // namespace
}  // namespace ringd
