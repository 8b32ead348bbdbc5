// The contract of store.h, on both stores.

#include "server/store/store.h"

#include <thread>

#include "tests/support/etcd.h"

namespace ringd {
namespace {

using Code = absl::StatusCode;
using ::testing::ElementsAre;
using ::testing::IsEmpty;
using ::testing::Pair;

class StoreTest : public testing::TestWithParam<std::string> {
 protected:
  StoreTest() { Reopen(); }

  void Reopen() {
    sqlite_ = nullptr;
    if (GetParam() == "sqlite") sqlite_ = Must(OpenSqliteStore(folder_.path()));
    if (GetParam() == "etcd") etcd_ = OpenEtcd(folder_.path());
    store_ = sqlite_ != nullptr ? sqlite_.get() : &etcd_->store();
  }

  TempFolder folder_;
  std::unique_ptr<Store> sqlite_;
  std::unique_ptr<EtcdBackend> etcd_;
  Store* store_ = nullptr;
};

INSTANTIATE_TEST_SUITE_P(, StoreTest, testing::Values("sqlite", "etcd"),
                         [](const auto& test) { return test.param; });

TEST_P(StoreTest, StartsEmpty) {
  EXPECT_THAT(Must(store_->ListHeads()), IsEmpty());
  EXPECT_EQ(Must(store_->LoadHead("a")).revision, kAbsent);
  EXPECT_THAT(store_->LoadChunk("a/1"), IsError(Code::kNotFound, "a/1"));
}

TEST_P(StoreTest, KeepsAnyBytesOfAnySizeAcrossARestart) {
  const std::string head("\0\xFF head", 7);
  std::string large(5'000'000, '\0');
  for (size_t i = 0; i < large.size(); ++i) large[i] = static_cast<char>(i % 251);
  const Revision revision = Must(store_->CompareAndSwap(
      {.name = "a", .head = head, .new_chunks = {{"a/1", large}, {"a/2", ""}}}));
  Reopen();
  EXPECT_THAT(Must(store_->ListHeads()), ElementsAre(Pair("a", revision)));
  EXPECT_EQ(Must(store_->LoadHead("a")).value, head);
  EXPECT_TRUE(Must(store_->LoadChunk("a/1")) == large);
  EXPECT_EQ(Must(store_->LoadChunk("a/2")), "");
}

TEST_P(StoreTest, OfTwoCommitsOnTheSameReferencesOneLoses) {
  const Revision references = Must(store_->LoadReferences());
  Must(store_->CompareAndSwap({.name = "plain", .head = "1"}));
  Must(store_->CompareAndSwap({.name = "a", .head = "1", .references = references}));
  EXPECT_THAT(store_->CompareAndSwap({.name = "b", .head = "1", .references = references}),
              IsError(Code::kAborted, "won"));
  EXPECT_THAT(store_->CompareAndSwap(
                  {.name = "b", .head = "1", .references = Must(store_->LoadReferences())}),
              IsOk());
}

TEST_P(StoreTest, ALostRaceChangesNothing) {
  const Revision first =
      Must(store_->CompareAndSwap({.name = "a", .head = "1", .new_chunks = {{"a/1", "x"}}}));
  Must(store_->CompareAndSwap({.name = "a", .expected = first, .head = "2"}));
  for (const Revision stale : {kAbsent, first}) {
    EXPECT_THAT(store_->CompareAndSwap({"a", stale, "3", {{"a/2", "y"}}, {"a/1"}}),
                IsError(Code::kAborted, ""));
  }
  EXPECT_EQ(Must(store_->LoadHead("a")).value, "2");
  EXPECT_THAT(store_->LoadChunk("a/1"), IsOk());
  EXPECT_THAT(store_->LoadChunk("a/2"), IsError(Code::kNotFound, ""));
}

TEST_P(StoreTest, RemovesHeadsAndChunks) {
  Commit commit = {.name = "a", .head = "1"};
  Commit erase = {.name = "a"};
  for (int i = 0; i < 300; ++i) {
    commit.new_chunks[absl::StrCat("a/", i)] = "x";
    erase.old_chunks.push_back(absl::StrCat("a/", i));
  }
  erase.expected = Must(store_->CompareAndSwap(commit));
  Must(store_->CompareAndSwap(erase));
  EXPECT_THAT(Must(store_->ListHeads()), IsEmpty());
  EXPECT_THAT(store_->LoadChunk("a/299"), IsError(Code::kNotFound, ""));
  EXPECT_NE(Must(store_->CompareAndSwap({.name = "a", .head = "1"})), erase.expected);
}

TEST_P(StoreTest, ConcurrentIncrementsAreAllKept) {
  const auto increment = [&] {
    for (int done = 0; done < 25;) {
      const StoredHead head = Must(store_->LoadHead("a"));
      done += store_->CompareAndSwap({"a", head.revision, head.value + "x"}).ok();
    }
  };
  std::thread rival(increment);
  increment();
  rival.join();
  EXPECT_EQ(Must(store_->LoadHead("a")).value.size(), 50U);
}

TEST_P(StoreTest, FollowReturnsWhenSomethingIsCommitted) {
  Revision quiet = -1;
  for (Revision earlier = -2; earlier != quiet;) {
    earlier = std::exchange(quiet, Must(store_->Follow(quiet, absl::Seconds(1))).revision);
  }
  std::thread writer([&] { Must(store_->CompareAndSwap({.name = "a", .head = "1"})); });
  EXPECT_NE(Must(store_->Follow(quiet, absl::Minutes(1))).revision, quiet);
  writer.join();
}

TEST(EtcdStore, TakesALeadersCommitOnlyInItsTerm) {
  const auto await_term = [](EtcdBackend& replica) {
    while (replica.cluster().term() == 0) absl::SleepFor(absl::Milliseconds(20));
    return replica.cluster().term();
  };
  std::unique_ptr<EtcdBackend> first = OpenEtcd("fenced");
  const int64_t old_term = await_term(*first);
  const std::unique_ptr<EtcdBackend> second = OpenEtcd("fenced");
  EXPECT_THAT(second->store().CompareAndSwap({.name = "a", .head = "1", .leader_term = old_term}),
              IsOk());
  EXPECT_EQ(second->cluster().term(), 0);
  first = nullptr;
  const int64_t new_term = await_term(*second);
  EXPECT_THAT(second->store().CompareAndSwap({.name = "b", .head = "1", .leader_term = old_term}),
              IsError(Code::kFailedPrecondition, "no longer the leader"));
  EXPECT_THAT(second->store().CompareAndSwap({.name = "b", .head = "1", .leader_term = new_term}),
              IsOk());
}

}  // namespace
}  // namespace ringd
