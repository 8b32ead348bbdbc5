// Stores for tests.

#pragma once

#include <atomic>
#include <filesystem>
#include <memory>
#include <string>

#include "absl/random/random.h"
#include "server/store/sqlite_store.h"
#include "tests/support/rings.h"

namespace ringd {

// A new folder that goes with this object.
class TempFolder {
 public:
  TempFolder() { std::filesystem::create_directories(path_); }
  ~TempFolder() { std::filesystem::remove_all(path_); }
  TempFolder(const TempFolder&) = delete;
  TempFolder& operator=(const TempFolder&) = delete;

  const std::string& path() const { return path_; }

 private:
  const std::string path_ = absl::StrCat(testing::TempDir(), "/ringd-", absl::BitGen()());
};

// A real SQLite store whose commits can be made to fail.
class FlakyStore final : public Store {
 public:
  enum class Fault { kNone, kBeforeCommit, kAfterCommit };

  void FailNextCommit(Fault fault) { fault_ = fault; }
  // Is away for one call of Follow, and comes back with the other's contents.
  void RestoreFrom(FlakyStore& other) {
    store_.swap(other.store_);
    is_away_ = true;
  }
  size_t last_commit_bytes() const { return last_commit_bytes_; }
  int64_t chunk_count() const { return chunk_count_; }

  absl::StatusOr<std::map<std::string, Revision>> ListHeads() override {
    return store_->ListHeads();
  }
  absl::StatusOr<StoredHead> LoadHead(const std::string& name) override {
    return store_->LoadHead(name);
  }
  absl::StatusOr<std::string> LoadChunk(const std::string& key) override {
    return store_->LoadChunk(key);
  }
  absl::StatusOr<Revision> LoadReferences() override { return store_->LoadReferences(); }
  absl::StatusOr<StoreUpdate> Follow(Revision seen, absl::Duration wait) override {
    if (is_away_.exchange(false)) return absl::UnavailableError("the store is away");
    return store_->Follow(seen, wait);
  }

  absl::StatusOr<Revision> CompareAndSwap(const Commit& commit) override {
    absl::Status timeout = absl::DeadlineExceededError("the store timed out");
    const Fault fault = fault_.exchange(Fault::kNone);
    if (fault == Fault::kBeforeCommit) return timeout;
    absl::StatusOr<Revision> revision = store_->CompareAndSwap(commit);
    if (!revision.ok()) return revision;
    size_t bytes = 0;
    for (const auto& [key, chunk] : commit.new_chunks) bytes += chunk.size();
    last_commit_bytes_ = bytes;
    chunk_count_ += std::ssize(commit.new_chunks) - std::ssize(commit.old_chunks);
    if (fault == Fault::kAfterCommit) return timeout;
    return revision;
  }

 private:
  TempFolder folder_;
  std::unique_ptr<Store> store_ = Must(OpenSqliteStore(folder_.path()));
  std::atomic<Fault> fault_ = Fault::kNone;
  std::atomic<bool> is_away_ = false;
  std::atomic<size_t> last_commit_bytes_ = 0;
  std::atomic<int64_t> chunk_count_ = 0;
};

}  // namespace ringd
