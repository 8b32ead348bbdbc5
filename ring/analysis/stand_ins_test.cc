// ring/profiles/stand_ins.h, seen through whole rings.

#include "ring/analysis/plan.h"
#include "ring/analysis/shares.h"
#include "ring/migrate.h"
#include "tests/support/rings.h"

namespace ringd {
namespace {

Ring Migrated(size_t nodes) {
  const Ring first = Must(StartMigration(Must(Ring::Create(EqualSpec(nodes, "libketama"))), {}));
  const Ring level = Must(LevelStep(first, 1));
  v1::Ring spec = level.spec();
  AppendNode(spec, "added");
  return Must(level.Next(spec));
}

double Peak(const Ring& ring) { return PeakOverFair(Shares(ring.table()), FairShares(ring)); }

TEST(StandIns, NoSurvivorOfAMigratedRingIsOverloaded) {
  for (const int nodes : {3, 10, 50}) {
    const Ring ring = Migrated(nodes);
    for (const int masked : {0, 1, nodes}) {
      const Ring during = Must(ring.Next(WithDown(ring.spec(), {masked})));
      EXPECT_LE(Peak(during), 1.05) << masked << " of " << nodes;
      EXPECT_EQ(MakePlan(ring, during).untouched_share(), 0);
      EXPECT_EQ(Must(during.Next(ring.spec())).table().checksum(), ring.table().checksum());
      EXPECT_EQ(Must(Ring::Restore(during.spec(), during.arcs())).table().checksum(),
                during.table().checksum());
    }
  }
}

TEST(StandIns, KeysStayPutWhenAnotherNodeIsMaskedOrTheMaskedOneIsRemoved) {
  const Ring ring = Migrated(10);
  const Ring one = Must(ring.Next(WithDown(ring.spec(), {0})));
  ASSERT_NE(&one.homes(), &one.table().layout());
  EXPECT_EQ(MakePlan(one, Must(one.Next(WithDown(one.spec(), {1})))).untouched_share(), 0);
  v1::Ring without = one.spec();
  without.mutable_nodes()->DeleteSubrange(0, 1);
  EXPECT_EQ(MakePlan(one, Must(one.Next(without))).moved_share(), 0);
}

TEST(StandIns, AScatteredRingKeepsItsWalk) {
  const Ring ring = Must(Ring::Create(WithDown(EqualSpec(100), {7})));
  EXPECT_EQ(&ring.homes(), &ring.table().layout());
}

}  // namespace

}  // namespace ringd
