#include "server/registry/registry.h"

#include <future>
#include <thread>

#include "tests/support/registry.h"

namespace ringd {
namespace {

using Code = absl::StatusCode;
using Fault = FlakyStore::Fault;

class RegistryTest : public RegistryFixture {
 protected:
  RegistryTest() { Must(PutChecked(EqualSpec(3))); }

  // A node can only fail its checks in a ring that has some.
  absl::StatusOr<v1::EditResult> PutChecked(v1::Ring spec, WriteOptions options = {}) {
    spec.mutable_health()->set_check(v1::HealthCheck::KIND_TCP);
    return Put(spec, std::move(options));
  }

  absl::StatusOr<v1::EditResult> RollBack(uint64_t version) {
    v1::RollbackRequest request;
    request.set_name("r");
    request.set_version(version);
    return registry_.Apply(
        {"r", {.cause = v1::Change::CAUSE_ROLLBACK}, ProposeRollback(registry_, request)});
  }

  // What a server that starts now would have.
  uint64_t StoredChecksum() {
    Registry fresh(store_, clock_);
    EXPECT_THAT(fresh.CatchUp(), IsOk());
    return fresh.catalog()->Find("r")->checksum();
  }
};

TEST_F(RegistryTest, AnEditThatChangesNothingMakesNoVersion) {
  EXPECT_FALSE(Must(PutChecked(EqualSpec(3))).has_change());
  EXPECT_EQ(Version(), 1U);
}

TEST_F(RegistryTest, ADryRunGivesThePlanOfTheRealEdit) {
  const v1::EditResult dry = Must(registry_.Apply(Adding("x", {.validate_only = true})));
  EXPECT_EQ(Version(), 1U);
  const v1::EditResult real = Must(registry_.Apply(Adding("x", {.etag = dry.etag()})));
  EXPECT_EQ(real.plan().SerializeAsString(), dry.plan().SerializeAsString());
  EXPECT_EQ(real.change().moved_share(), 0.25);
}

TEST_F(RegistryTest, AnEtagNoticesEditsButNotHealth) {
  const std::string etag = Present().etag();
  EXPECT_TRUE(SetStatus("n0", "check_failed: true").has_change());
  EXPECT_THAT(registry_.Apply(Adding("x", {.etag = etag})), IsOk());
  EXPECT_THAT(registry_.Apply(Adding("y", {.etag = etag})), IsError(Code::kAborted, "changed"));
}

TEST_F(RegistryTest, MaxMoveRefusesAnEditEvenOneThatLiftsIt) {
  v1::Ring spec = EqualSpec(3);
  spec.set_max_move(0.2);
  Must(PutChecked(spec));
  EXPECT_THAT(PutChecked(EqualSpec(4)), IsError(Code::kFailedPrecondition, "moves 25.00%"));
  EXPECT_THAT(Delete("r"), IsError(Code::kFailedPrecondition, "drops 100.00%"));
  EXPECT_THAT(SetStatus("n0", "check_failed: true").change().moved_share(), testing::Gt(0.3));
  EXPECT_THAT(PutChecked(EqualSpec(4), {.force = true}), IsOk());
}

TEST_F(RegistryTest, ARetryReturnsTheFirstResult) {
  const WriteOptions options = {.request_id = "once", .fingerprint = 7};
  const v1::EditResult first = Must(registry_.Apply(Adding("x", options)));
  Must(registry_.Apply(Adding("y")));
  EXPECT_EQ(Must(registry_.Apply(Adding("x", options))).DebugString(), first.DebugString());
  EXPECT_THAT(registry_.Apply(Adding("z", {.request_id = "once", .fingerprint = 8})),
              IsError(Code::kInvalidArgument, "a different request"));
  EXPECT_EQ(Version(), 3U);
}

TEST_F(RegistryTest, AFailedCommitPublishesNothing) {
  store_.FailNextCommit(Fault::kBeforeCommit);
  EXPECT_THAT(registry_.Apply(Adding("x")), IsError(Code::kDeadlineExceeded, "did not confirm"));
  EXPECT_EQ(Version(), 1U);
  EXPECT_THAT(registry_.Apply(Adding("x")), IsOk());
}

TEST_F(RegistryTest, ACommitThatTimesOutAfterHappeningCountsOnce) {
  store_.FailNextCommit(Fault::kAfterCommit);
  EXPECT_EQ(Must(registry_.Apply(Adding("x"))).position().version(), 2U);
  EXPECT_EQ(Version(), 2U);
}

TEST_F(RegistryTest, RacingWritersAllSucceedAndAgree) {
  Registry other(store_, clock_);
  ASSERT_THAT(other.CatchUp(), IsOk());
  const auto add = [](Registry* registry, const char* prefix) {
    for (int i = 0; i < 20; ++i) Must(registry->Apply(Adding(absl::StrCat(prefix, i))));
  };
  std::thread rival(add, &other, "b");
  add(&registry_, "a");
  rival.join();
  ASSERT_THAT(other.CatchUp(), IsOk());
  ASSERT_THAT(registry_.CatchUp(), IsOk());
  EXPECT_EQ(Version(), 41U);
  EXPECT_EQ(Present().ring()->members().size(), 43U);
  EXPECT_EQ(other.catalog()->Find("r")->checksum(), Present().checksum());
}

TEST_F(RegistryTest, ARestoredStoreMayGiveAKnownRevisionToAnotherHead) {
  FlakyStore restored;
  Registry other(restored, clock_);
  Must(other.Apply({"r", {}, ProposeRing(EqualSpec(5))}));
  ASSERT_EQ(Must(restored.ListHeads()), Must(store_.ListHeads()));

  store_.RestoreFrom(restored);
  EXPECT_THAT(registry_.Follow(absl::ZeroDuration()), IsError(Code::kUnavailable, "away"));
  EXPECT_THAT(registry_.Follow(absl::ZeroDuration()), IsOk());
  EXPECT_EQ(Present().checksum(), other.catalog()->Find("r")->checksum());
  // Each folder must outlast its store.
  store_.RestoreFrom(restored);
}

TEST_F(RegistryTest, RollbackBringsBackOwnersAndKeepsDrains) {
  Must(registry_.Apply(Adding("x")));
  const std::string arcs(Present().ring()->arcs());
  Must(PutChecked(Spec({1, 7})));
  SetStatus("n1", "drained: true");
  EXPECT_EQ(Must(RollBack(2)).position().version(), 5U);
  EXPECT_TRUE(Present().ring()->arcs() == arcs);
  EXPECT_TRUE(Present().ring()->spec().nodes(1).status().drained());
  EXPECT_EQ(StoredChecksum(), Present().checksum());
}

TEST_F(RegistryTest, EveryKeptVersionReadsBackAndOlderOnesGo) {
  std::map<uint64_t, uint64_t> checksums;
  for (int i = 0; i < 150; ++i) {
    Must(PutChecked(
        Spec({1, 2, static_cast<uint32_t>(10 + i % 7), static_cast<uint32_t>(1 + i % 2)})));
    checksums[Version()] = Present().checksum();
  }
  for (uint64_t version = 52; version <= 151; ++version) {
    EXPECT_EQ(Must(registry_.ReadVersion("r", version)).resource.ring()->table().checksum(),
              checksums[version]);
  }
  EXPECT_THAT(RollBack(51), IsError(Code::kNotFound, "the oldest is 52"));
  // A record and a shape for each, and what is left of the oldest one's chain.
  EXPECT_LE(store_.chunk_count(), 2 * 100 + 32);
}

TEST_F(RegistryTest, AFlappingNodeStoresNoTableAndPushesOutNoEdit) {
  for (int i = 0; i < 120; ++i) {
    SetStatus("n0", i % 2 == 0 ? "check_failed: true" : "");
    EXPECT_LT(store_.last_commit_bytes(), 500U);
  }
  EXPECT_THAT(registry_.ReadVersion("r", 1), IsOk());
}

TEST_F(RegistryTest, ARingMadeAgainIsANewIncarnation) {
  const std::string first = Present().position().incarnation();
  Must(Delete("r"));
  EXPECT_THAT(registry_.History("r", UINT64_MAX, 10), IsError(Code::kNotFound, "no ring"));
  Must(PutChecked(EqualSpec(3)));
  EXPECT_NE(Present().position().incarnation(), first);
  EXPECT_EQ(Must(registry_.History("r", UINT64_MAX, 10)).size(), 1U);
}

TEST_F(RegistryTest, RoutersNeedRingsAndKeepThem) {
  constexpr auto kRefused = Code::kFailedPrecondition;
  EXPECT_THAT(PutRouter("name: 'a' routes {ring: 'x'}"), IsError(kRefused, "is no ring"));
  EXPECT_THAT(PutRouter("name: 'r' routes {ring: 'r'}"), IsError(kRefused, "already a ring"));
  Must(PutRouter("name: 'a' routes {ring: 'r'}"));
  EXPECT_THAT(PutRouter("name: 'b' routes {ring: 'a'}"), IsError(kRefused, "do not nest"));
  EXPECT_THAT(Delete("r"), IsError(kRefused, "in use by router \"a\""));
}

// A write that stops in its first review until it is let go.
class HeldWrite {
 public:
  HeldWrite(Registry& registry, Write write, int held_review = 1) {
    write.propose = [this, held_review, propose = write.propose](const Resource& present) {
      if (++reviews_ == held_review) {
        has_started_.Set();
        may_go_on_.WaitFor(absl::Minutes(1));
      }
      return propose(present);
    };
    result_ = std::async(std::launch::async, [&registry, write] { return registry.Apply(write); });
    has_started_.WaitFor(absl::Minutes(1));
  }

  absl::StatusOr<v1::EditResult> Finish() {
    may_go_on_.Set();
    return result_.get();
  }

  int reviews() const { return reviews_; }

 private:
  int reviews_ = 0;
  StopFlag has_started_;
  StopFlag may_go_on_;
  std::future<absl::StatusOr<v1::EditResult>> result_;
};

TEST_F(RegistryTest, ASlowEditHoldsUpNeitherAnotherRingNorItsOwnFailover) {
  HeldWrite slow(registry_, Adding("x"));
  v1::Ring other = EqualSpec(1);
  other.set_name("other");
  Must(Put(other));
  Must(registry_.Apply({"r",
                        {.cause = v1::Change::CAUSE_HEALTH, .is_urgent = true},
                        EditRing("r", [](v1::Ring& spec) {
                          spec.mutable_nodes(0)->mutable_status()->set_check_failed(true);
                          return absl::OkStatus();
                        })}));
  EXPECT_EQ(Must(slow.Finish()).position().version(), 3U);
  EXPECT_EQ(slow.reviews(), 2);
  EXPECT_TRUE(Present().ring()->spec().nodes(0).status().check_failed());
}

TEST_F(RegistryTest, OfARouterAndTheDeletionOfItsRingOneIsRefused) {
  Registry other(store_, clock_);
  ASSERT_THAT(other.CatchUp(), IsOk());
  // So that the router is reviewed a second time, after it has read the store.
  Must(registry_.Apply(Adding("x")));
  const auto spec = Parse<v1::Router>("name: 'a' routes {ring: 'r'}");
  HeldWrite router(other, {"a", {}, ProposeRouter(spec)}, /*held_review=*/2);
  Must(Delete("r"));
  EXPECT_THAT(router.Finish(), IsError(Code::kFailedPrecondition, "is no ring"));
}

TEST_F(RegistryTest, ABatchThatFailsPartwayNamesWhatItMade) {
  v1::Ring first = EqualSpec(1);
  first.set_name("first");
  bool has_raced = false;
  Registry other(store_, clock_);
  Write second = Adding("x", {.etag = Present().etag()});
  second.propose = [&, propose = second.propose](const Resource& present) {
    if (!std::exchange(has_raced, true)) Must(other.Apply(Adding("y")));
    return propose(present);
  };
  EXPECT_THAT(registry_.ApplyAll({{"first", {}, ProposeRing(first)}, second}),
              IsError(Code::kAborted, "made the changes to first, and then stopped at r: "));
}

TEST_F(RegistryTest, OneBadWriteOfSeveralStopsThemAll) {
  v1::Ring bad = Spec({0});
  bad.set_name("bad");
  EXPECT_FALSE(registry_.ApplyAll({Adding("x"), {"bad", {}, ProposeRing(bad)}}).ok());
  EXPECT_EQ(Version(), 1U);
}

TEST_F(RegistryTest, EachTotalIsEnforcedButNeverAgainstHealth) {
  v1::Ring second = EqualSpec(2);
  second.set_name("second");
  const std::pair<ServerLimits, const char*> cases[] = {
      {{.names = 1}, "rings and routers"},
      {{.nodes = 4}, "nodes in all rings"},
      {{.table_bytes = 200'000}, "bytes of tables"},
      {{.stored_bytes = 1}, "bytes stored"},
  };
  for (const auto& [limits, what] : cases) {
    Registry small(store_, clock_, limits);
    ASSERT_THAT(small.CatchUp(), IsOk());
    EXPECT_THAT(small.Apply({"second", {}, ProposeRing(second)}),
                IsError(Code::kResourceExhausted, what));
    const auto flip = EditRing("r", [](v1::Ring& spec) {
      v1::NodeStatus& status = *spec.mutable_nodes(0)->mutable_status();
      status.set_check_failed(!status.check_failed());
      return absl::OkStatus();
    });
    EXPECT_TRUE(Must(small.Apply({"r", {.cause = v1::Change::CAUSE_HEALTH}, flip})).has_change());
  }
}

TEST_F(RegistryTest, ARecordOfALaterFormatIsRefusedAndLeftAlone) {
  stored::Record record;
  record.set_format(3);
  const std::string bytes = record.SerializeAsString();
  Must(store_.CompareAndSwap({.name = "later", .head = bytes}));
  EXPECT_THAT(registry_.CatchUp(), IsError(Code::kFailedPrecondition, "has format 3"));
  EXPECT_EQ(Must(store_.LoadHead("later")).value, bytes);
}

TEST_F(RegistryTest, ADamagedRecordIsRefused) {
  StoredHead head = Must(store_.LoadHead("r"));
  head.value.back() ^= 1;
  Must(store_.CompareAndSwap({.name = "r", .expected = head.revision, .head = head.value}));
  EXPECT_THAT(registry_.CatchUp(), IsError(Code::kDataLoss, "damaged"));
}

}  // namespace
}  // namespace ringd
