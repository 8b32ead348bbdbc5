// The one way through which rings change:
//
//   write -> review (pure) -> store: compare-and-swap -> a new catalog for readers
//
// Nothing is published or acknowledged before it is durable. Writers take turns; readers take the
// present catalog and never wait for them. Other registries may write to the same store: a write
// that loses to one is reviewed again on top of the winner. Thread-safe.

#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/types/span.h"
#include "base/clock.h"
#include "base/limits.h"
#include "base/mutex.h"
#include "server/registry/catalog.h"
#include "server/registry/quota.h"
#include "server/registry/write.h"
#include "server/store/journal.h"

namespace ringd {

class Registry {
 public:
  // Starts empty: call CatchUp. `store` and `clock` must outlive it.
  Registry(Store& store, const Clock& clock, ServerLimits limits = {});

  // Loads whatever the store has that the catalog lacks.
  absl::Status CatchUp();

  // Waits up to `wait` for the store to change, and catches up if it does. For one thread only.
  absl::Status Follow(absl::Duration wait);

  // `listener` is called after each publication, on the writer's thread, and must not write.
  // Call this before any other thread uses the registry.
  void OnPublish(std::function<void()> listener) { listeners_.push_back(std::move(listener)); }

  std::shared_ptr<const Catalog> catalog() const;

  // Changes after the catalog does; see CatalogCache.
  uint64_t generation() const { return generation_.load(std::memory_order_acquire); }

  // When the store last answered.
  absl::Time confirmed_at() const { return absl::FromUnixNanos(confirmed_at_.load()); }

  // Whether following the store has failed, so that the catalog may be behind it.
  bool is_stale() const { return is_stale_; }

  // For a reader that doubts the catalog and cannot wait for the store. Once HasReread gives true
  // for the result, the catalog has all that was committed before this call. Follow does the work.
  uint64_t AskToReread() const { return ++rereads_asked_; }
  bool HasReread(uint64_t request) const { return rereads_done_ >= request; }

  absl::StatusOr<v1::EditResult> Apply(const Write& write);

  // Reviews all the writes, each on top of those before it, and makes none unless all pass. They
  // are to distinct names, and either all are dry runs or none is.
  absl::StatusOr<std::vector<v1::EditResult>> ApplyAll(absl::Span<const Write> writes);

  // Up to `count` kept changes from version `newest` down.
  absl::StatusOr<std::vector<v1::Change>> History(const std::string& name, uint64_t newest,
                                                  size_t count) const;

  absl::StatusOr<KeptVersion> ReadVersion(const std::string& name, uint64_t version) const;

  const Clock& clock() const { return clock_; }

 private:
  // A reviewed write.
  struct Pending {
    v1::EditResult result;
    // Absent if there is nothing to commit.
    std::optional<Journal::Appended> appended;
    std::shared_ptr<const RingVersion> entry;
  };

  absl::StatusOr<std::vector<Pending>> Prepare(absl::Span<const Write> writes)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(write_mutex_);
  absl::StatusOr<Pending> PrepareOne(const Write& write, const Journal& journal,
                                     const Catalog& catalog) const;
  absl::Status Commit(Pending& pending) ABSL_EXCLUSIVE_LOCKS_REQUIRED(write_mutex_);
  absl::Status ApplyUpdate(const StoreUpdate& update);
  absl::Status ReloadAll() ABSL_EXCLUSIVE_LOCKS_REQUIRED(write_mutex_);
  absl::Status Reload(const std::string& name) ABSL_EXCLUSIVE_LOCKS_REQUIRED(write_mutex_);
  absl::Status Adopt(const std::string& name, Journal found, ChunkReader& chunks)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(write_mutex_);
  absl::Status Reincarnate(const Journal& rewound, const RingVersion& latest, uint64_t reached);
  void Publish(const std::string& name, std::shared_ptr<const RingVersion> entry, bool is_news)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(write_mutex_);
  void ForgetOldDeletions() ABSL_EXCLUSIVE_LOCKS_REQUIRED(write_mutex_);
  Journal JournalOf(const std::string& name) const ABSL_EXCLUSIVE_LOCKS_REQUIRED(write_mutex_);

  Store& store_;
  const Clock& clock_;
  const ServerLimits limits_;
  std::vector<std::function<void()>> listeners_;
  Revision followed_ = -1;
  std::atomic<int64_t> confirmed_at_ = 0;
  std::atomic<bool> is_stale_ = false;
  mutable std::atomic<uint64_t> rereads_asked_ = 0;
  std::atomic<uint64_t> rereads_done_ = 0;

  Mutex write_mutex_;
  // Includes deleted names, for as long as their requests may be retried.
  std::map<std::string, Journal> journals_ ABSL_GUARDED_BY(write_mutex_);
  bool has_loaded_ ABSL_GUARDED_BY(write_mutex_) = false;

  // Held only to copy or swap the pointer.
  mutable Mutex catalog_mutex_;
  std::shared_ptr<const Catalog> catalog_ ABSL_GUARDED_BY(catalog_mutex_);
  std::atomic<uint64_t> generation_ = 1;
};

// One thread's way to the present catalog, at the cost of one atomic read.
class CatalogCache {
 public:
  explicit CatalogCache(const Registry& registry) : registry_(registry) {}

  // Valid until the next call.
  const Catalog& Get() {
    if (const uint64_t generation = registry_.generation(); generation != generation_) {
      catalog_ = registry_.catalog();
      generation_ = generation;
    }
    return *catalog_;
  }

 private:
  const Registry& registry_;
  uint64_t generation_ = 0;
  std::shared_ptr<const Catalog> catalog_;
};

}  // namespace ringd
