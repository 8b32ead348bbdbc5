#include "ring/table/delta.h"

#include <random>

#include "tests/support/rings.h"

namespace ringd {
namespace {

TEST(Delta, FollowsRandomEditsAcrossAllProfiles) {
  std::mt19937 random(1);
  Ring ring = Must(Ring::Create(EqualSpec(0)));
  std::shared_ptr<const Table> copy = Must(Table::FromProto(ring.table().ToProto()));
  for (int edit = 0; edit < 400; ++edit) {
    v1::Ring spec = ring.spec();
    const int place = spec.nodes().empty() ? -1 : static_cast<int>(random() % spec.nodes_size());
    switch (place < 0 ? 0 : random() % 6) {
      case 0:
        AppendNode(spec, absl::StrCat(random() % 100, "-", edit), 1 + random() % 5);
        break;
      case 1:
        spec.mutable_nodes()->DeleteSubrange(place, 1);
        break;
      case 2:
        spec.mutable_nodes(place)->set_weight(1 + random() % 400);
        break;
      case 3:
        spec.mutable_nodes(place)->mutable_status()->set_drained(random() % 2 == 0);
        break;
      case 4:
        spec.mutable_nodes(place)->set_address(absl::StrCat("moved.example:", edit));
        break;
      default:
        spec.set_profile(AllProfiles()[random() % AllProfiles().size()].name);
    }
    const Ring next = Must(ring.Next(spec));
    copy = Must(ApplyDelta(*copy, MakeDelta(ring.table(), next.table())));
    ASSERT_EQ(copy->ToProto().SerializeAsString(), next.table().ToProto().SerializeAsString());
    ring = next;
  }
}

TEST(Delta, IsSmallForASmallChange) {
  const Ring ring = Must(Ring::Create(EqualSpec(512)));
  EXPECT_LT(MakeDelta(ring.table(), Must(ring.Next(EqualSpec(513))).table()).ByteSizeLong(), 1200U);
  EXPECT_LT(
      MakeDelta(ring.table(), Must(ring.Next(WithDown(ring.spec(), {7}))).table()).ByteSizeLong(),
      50U);
}

TEST(Delta, ForAnotherTableOrDamagedIsRefused) {
  const Ring two = Must(Ring::Create(EqualSpec(2)));
  const Ring three = Must(two.Next(EqualSpec(3)));
  const v1::TableDelta delta = MakeDelta(two.table(), three.table());
  const auto refused = IsError(absl::StatusCode::kDataLoss, "");
  EXPECT_THAT(ApplyDelta(Must(Ring::Create(Spec({1, 2}))).table(), delta), refused);
  for (const char* damage : {"arcs {splits: 40}", "arcs {gaps: 4000000000 owners: 0}",
                             "arcs {gaps: 0}", "points {}", "removed_nodes: 'n0'"}) {
    v1::TableDelta damaged = delta;
    damaged.MergeFrom(Parse<v1::TableDelta>(damage));
    EXPECT_THAT(ApplyDelta(two.table(), damaged), refused) << damage;
  }
}

}  // namespace
}  // namespace ringd
