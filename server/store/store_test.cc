// The contract of store.h.

#include "server/store/store.h"

#include <thread>

#include "server/store/testing.h"

namespace ringd {
namespace {

using Code = absl::StatusCode;
using ::testing::ElementsAre;
using ::testing::IsEmpty;
using ::testing::Pair;

class StoreTest : public testing::Test {
 protected:
  void Reopen() {
    store_ = nullptr;
    store_ = Must(OpenSqliteStore(folder_.path()));
  }

  TempFolder folder_;
  std::unique_ptr<Store> store_ = Must(OpenSqliteStore(folder_.path()));
};

TEST_F(StoreTest, StartsEmpty) {
  EXPECT_THAT(Must(store_->ListHeads()), IsEmpty());
  EXPECT_EQ(Must(store_->LoadHead("a")).revision, kAbsent);
  EXPECT_THAT(store_->LoadChunk("a/1"), IsError(Code::kNotFound, "a/1"));
}

TEST_F(StoreTest, KeepsAnyBytesOfAnySizeAcrossARestart) {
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

TEST_F(StoreTest, ALostRaceChangesNothing) {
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

TEST_F(StoreTest, RemovesHeadsAndChunks) {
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

TEST_F(StoreTest, ConcurrentIncrementsAreAllKept) {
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

TEST_F(StoreTest, FollowReturnsWhenSomethingIsCommitted) {
  const Revision quiet = Must(store_->Follow(-1, absl::ZeroDuration()));
  EXPECT_EQ(Must(store_->Follow(quiet, absl::Milliseconds(10))), quiet);
  std::thread writer([&] { Must(store_->CompareAndSwap({.name = "a", .head = "1"})); });
  EXPECT_NE(Must(store_->Follow(quiet, absl::Minutes(1))), quiet);
  writer.join();
}

}  // namespace
}  // namespace ringd
