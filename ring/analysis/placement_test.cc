#include <algorithm>
#include <random>

#include "base/limits.h"
#include "base/status.h"
#include "ring/analysis/plan.h"
#include "ring/analysis/shares.h"
#include "ring/ring.h"
#include "tests/support/rings.h"

namespace ringd {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

constexpr auto kInvalid = absl::StatusCode::kInvalidArgument;

double Peak(const Ring& ring) { return PeakOverFair(Shares(ring.table()), FairShares(ring)); }

TEST(Balanced, TheOrderOfNodesDoesNotMatter) {
  v1::Ring spec = Spec({3, 1, 4, 1, 5, 9, 2, 6});
  const Ring forward = Must(Ring::Create(spec));
  std::reverse(spec.mutable_nodes()->begin(), spec.mutable_nodes()->end());
  EXPECT_EQ(Must(Ring::Create(spec)).table().ToProto().SerializeAsString(),
            forward.table().ToProto().SerializeAsString());
}

TEST(Balanced, ANewAddressMovesNothing) {
  const Ring before = Must(Ring::Create(EqualSpec(5)));
  v1::Ring spec = before.spec();
  spec.mutable_nodes(2)->set_address("elsewhere.example:1");
  EXPECT_EQ(Must(before.Next(spec)).arcs(), before.arcs());
}

TEST(Balanced, ScalingAllWeightsMovesNothing) {
  const Ring before = Must(Ring::Create(Spec({1, 2, 4})));
  EXPECT_EQ(Must(before.Next(Spec({10, 20, 40}))).arcs(), before.arcs());
}

TEST(Balanced, RemovingANodeMovesOnlyItsKeys) {
  const Ring before = Must(Ring::Create(EqualSpec(5)));
  v1::Ring spec = before.spec();
  spec.mutable_nodes()->DeleteSubrange(1, 1);
  const Ring after = Must(before.Next(spec));
  for (int i = 0; i < 20'000; ++i) {
    const std::string was = OwnerName(before, Key(i));
    EXPECT_EQ(OwnerName(after, Key(i)) != was, was == "n1");
  }
}

TEST(Balanced, RemovingADownNodeMovesNoKeyEvenWhileAnotherIsDown) {
  const Ring before = Must(Ring::Create(WithDown(EqualSpec(10), {3, 4})));
  v1::Ring spec = before.spec();
  spec.mutable_nodes()->DeleteSubrange(3, 1);
  const Ring after = Must(before.Next(spec));
  EXPECT_EQ(MakePlan(before, after).moved_share(), 0);
  // The other has had its part of the arcs.
  EXPECT_LT(Peak(Must(after.Unmasked())), 1.02);
}

TEST(Balanced, RemovingDownAndLiveNodesTogetherMovesNothingBetweenTheOthers) {
  const Ring before = Must(Ring::Create(WithDown(EqualSpec(10), {3, 4, 8})));
  v1::Ring spec = before.spec();
  spec.mutable_nodes()->DeleteSubrange(2, 3);
  AppendNode(spec, "new");
  EXPECT_EQ(MakePlan(before, Must(before.Next(spec))).untouched_share(), 0);
}

TEST(Balanced, ARingWhoseNodesAreAllDownMayHaveThemReplaced) {
  const Ring before = Must(Ring::Create(WithDown(EqualSpec(2), {0, 1})));
  v1::Ring spec = EqualSpec(0);
  AppendNode(spec, "new");
  EXPECT_EQ(OwnerName(Must(before.Next(spec)), "key"), "new");
}

TEST(Balanced, ArcsSplitWhenAShareWouldFallUnder128) {
  const Ring before = Must(Ring::Create(EqualSpec(512)));
  const Ring after = Must(before.Next(EqualSpec(513)));
  EXPECT_EQ(before.table().layout().size(), 1U << 16);
  EXPECT_EQ(after.table().layout().size(), 1U << 17);
  const v1::Plan plan = MakePlan(before, after);
  for (const v1::Flow& flow : plan.flows()) EXPECT_EQ(flow.to(), "n512");
  EXPECT_EQ(Must(after.Next(EqualSpec(3))).table().layout().size(), 1U << 17);
}

TEST(Balanced, HeavyWeightsCostNoMemory) {
  const Ring ring = Must(Ring::Create(Spec(std::vector<uint32_t>(kMaxNodes, kMaxWeight))));
  EXPECT_EQ(ring.table().memory_bytes(), 2 * kMiB);
  EXPECT_LE(Peak(ring), 1.01);
}

TEST(Balanced, AVeryLightNodeOwnsSomethingAndDrawsAWarning) {
  const Ring ring = Must(Ring::Create(Spec({1, 100'000})));
  EXPECT_EQ(Shares(ring.table())[0], 10.0 / (1 << 20));
  EXPECT_THAT(ring.warnings(), ElementsAre(HasSubstr("node \"n0\" is under 128 arcs")));
}

TEST(Balanced, AShareUnderOneArcIsRefused) {
  const auto ring = Ring::Create(Spec({kMaxWeight, 1, kMaxWeight}));
  EXPECT_THAT(ring, IsError(kInvalid, "less than one of the ring's 1,048,576 arcs"));
  EXPECT_EQ(FieldOf(ring.status()), "nodes[1].weight");
}

TEST(Balanced, ARingMayBeEmptiedAndFilledAgain) {
  const Ring empty = Must(Must(Ring::Create(EqualSpec(2))).Next(EqualSpec(0)));
  EXPECT_EQ(OwnerName(empty, "k"), "-");
  EXPECT_EQ(OwnerName(Must(empty.Next(EqualSpec(1))), "k"), "n0");
}

TEST(Balanced, ADownNodesKeysSpreadByWeight) {
  const Ring ring = Must(Ring::Create(WithDown(Spec({5, 1, 2, 3, 4}), {0})));
  EXPECT_LE(Peak(ring), 1.02);
  EXPECT_LE(Peak(Must(Ring::Create(WithDown(EqualSpec(100), {17})))), 1.05);
}

// Stored rings do not depend on this, but two releases given one file should agree.
TEST(Balanced, TheTableIsTheSameOnEveryMachine) {
  const Ring first = Must(Ring::Create(Spec({1, 2, 3})));
  EXPECT_EQ(Must(first.Next(Spec({1, 5, 3, 2}))).table().checksum(), 9795988394582370594U);
}

class RandomEdits : public testing::TestWithParam<int> {};

TEST_P(RandomEdits, StayBalancedAndMoveTheLeast) {
  std::mt19937 random(GetParam());
  const uint32_t heaviest = GetParam() > 2000 ? 1 : 4;
  const auto weight = [&] { return 1 + random() % heaviest; };
  std::vector<uint32_t> weights(GetParam());
  std::generate(weights.begin(), weights.end(), weight);
  Ring ring = Must(Ring::Create(Spec(weights)));
  for (int edit = 0; edit < 60; ++edit) {
    v1::Ring spec = ring.spec();
    for (int parts = 1 + (edit % 4 == 0 ? 2 : 0); parts > 0; --parts) {
      const int place = static_cast<int>(random() % spec.nodes_size());
      if (const auto kind = random() % 3; kind == 0 || spec.nodes_size() < 3) {
        AppendNode(spec, absl::StrCat("e", edit, ".", parts), weight());
      } else if (kind == 1) {
        spec.mutable_nodes()->DeleteSubrange(place, 1);
      } else {
        spec.mutable_nodes(place)->set_weight(weight());
      }
    }
    const Ring next = Must(ring.Next(spec));
    const v1::Plan plan = MakePlan(ring, next);
    EXPECT_LE(Peak(next), 1.01) << "edit " << edit;
    EXPECT_LE(plan.moved_share(), 1.01 * plan.least_share()) << "edit " << edit;
    EXPECT_EQ(plan.untouched_share(), 0) << "edit " << edit;
    ring = next;
  }
}

INSTANTIATE_TEST_SUITE_P(Nodes, RandomEdits, testing::Values(3, 10, 100, 200, 1000, 4950));

TEST(Restore, GivesBackOwnersThatTheConfigurationAloneCannot) {
  const Ring grown = Must(Must(Ring::Create(EqualSpec(2))).Next(EqualSpec(7)));
  EXPECT_NE(Must(Ring::Create(grown.spec())).arcs(), grown.arcs());
  EXPECT_EQ(Must(Ring::Restore(grown.spec(), grown.arcs())).table().checksum(),
            grown.table().checksum());
}

TEST(Restore, RefusesArcsThatDoNotFit) {
  const Ring ring = Must(Ring::Create(EqualSpec(3)));
  const auto damaged = IsError(absl::StatusCode::kDataLoss, "do not fit");
  EXPECT_THAT(Ring::Restore(ring.spec(), ""), damaged);
  EXPECT_THAT(Ring::Restore(ring.spec(), ring.arcs().substr(2)), damaged);
  EXPECT_THAT(Ring::Restore(EqualSpec(2), ring.arcs()), damaged);
}

TEST(Next, SharesTheLayoutWhenOnlyStatesChange) {
  const Ring ring = Must(Ring::Create(EqualSpec(3)));
  EXPECT_EQ(&Must(ring.Next(WithDown(ring.spec(), {1}))).table().layout(), &ring.table().layout());
}

TEST(Create, FillsInDefaults) {
  const Ring ring = Must(Ring::Create(Parse<v1::Ring>("name: 'r' nodes {address: 'a:1'}")));
  EXPECT_EQ(ring.spec().profile(), "balanced");
  EXPECT_EQ(ring.spec().failover(), v1::FAILOVER_NEXT);
  EXPECT_EQ(ring.spec().nodes(0).name(), "");
  EXPECT_EQ(ring.table().node(0).name(), "a:1");
  EXPECT_EQ(ring.table().node(0).weight(), 1U);
  EXPECT_THAT(ring.warnings(), IsEmpty());
}

TEST(Create, NamesTheFieldThatIsWrong) {
  const struct {
    const char* spec;
    const char* field;
    const char* message;
  } cases[] = {
      {"", "name", "a name is required"},
      {"name: 'a b'", "name", "letters, digits"},
      {"name: 'r' profile: 'x'", "profile", "unknown profile \"x\""},
      {"name: 'r' options {key: 'points' value: '3'}", "options.points", "has no option"},
      {"name: 'r' options {key: 'hash' value: 'x'}", "options.hash", "must be one of xxh3"},
      {"name: 'r' options {key: 'hash_tag' value: '{'}", "options.hash_tag", "two bytes"},
      {"name: 'r' max_move: 25", "max_move", "not a share"},
      {"name: 'r' max_move: nan", "max_move", "not a share"},
      {"name: 'r' nodes {name: 'a'}", "nodes[0].address", "an address is required"},
      {"name: 'r' nodes {address: 'a\\tb'}", "nodes[0].address", "control characters"},
      {"name: 'r' nodes {address: 'a' weight: 0}", "nodes[0].weight", "1 to 1,000,000"},
      {"name: 'r' nodes {address: 'a' weight: 1000001}", "nodes[0].weight", "1 to 1,000,000"},
      {"name: 'r' nodes {address: 'a'} nodes {name: 'a' address: 'b'}", "nodes[1].name", "twice"},
  };
  for (const auto& [spec, field, message] : cases) {
    const absl::Status status = Ring::Create(Parse<v1::Ring>(spec)).status();
    EXPECT_THAT(status, IsError(kInvalid, message)) << spec;
    EXPECT_EQ(FieldOf(status), field) << spec;
  }
}

TEST(Create, RefusesTooManyNodes) {
  EXPECT_THAT(Ring::Create(EqualSpec(kMaxNodes + 1)),
              IsError(absl::StatusCode::kResourceExhausted, "limit of 5,000 nodes"));
}

}  // namespace
}  // namespace ringd
