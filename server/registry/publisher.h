// This server's copy of the store: the journal of each name, and the catalog that readers see. It
// publishes this server's commits and everyone else's, each name's in order. Thread-safe.
//
// Each name has its own lock, held from reading or writing its head until that version is
// published. So one ring's compiling or committing holds up no other.

#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "base/bounded_thread_pool.h"
#include "base/clock.h"
#include "base/keyed_mutex.h"
#include "base/mutex.h"
#include "server/registry/catalog.h"
#include "server/registry/quota.h"
#include "server/store/journal.h"
#include "server/store/store.h"

namespace ringd {

class Publisher {
 public:
  // Starts empty: call CatchUp. `store` and `clock` must outlive it.
  Publisher(Store& store, const Clock& clock);

  // Loads whatever the store has that the catalog lacks.
  absl::Status CatchUp();
  // The same for one name.
  absl::Status Reload(const std::string& name);

  // Waits up to `wait` for the store to change, and catches up if it does. For one thread only.
  // Versions that may be slow to compile are left to `background`, if there is one.
  absl::Status Follow(absl::Duration wait, BoundedThreadPool* background = nullptr);

  // `listener` is called after each publication, on any thread, and must not write. Call this
  // before any other thread uses the publisher.
  void OnPublish(std::function<void()> listener) { listeners_.push_back(std::move(listener)); }

  std::shared_ptr<const Catalog> catalog() const;

  // Changes after the catalog does; see CatalogCache.
  uint64_t generation() const { return generation_.load(std::memory_order_acquire); }

  // When the catalog was last known to have all that the store has.
  absl::Time confirmed_at() const { return absl::FromUnixNanos(confirmed_at_.load()); }

  // Whether following the store has failed, so that the catalog may be behind it.
  bool is_stale() const { return is_stale_; }

  // For a reader that doubts the catalog and cannot wait for the store. Once HasReread gives true
  // for the result, the catalog has all that was committed before this call. Follow does the work.
  uint64_t AskToReread() const { return ++rereads_asked_; }
  bool HasReread(uint64_t request) const { return rereads_done_ >= request; }

  const Clock& clock() const { return clock_; }

 protected:
  // A name's journal, and a catalog that has its latest version.
  struct Snapshot {
    Journal journal;
    std::shared_ptr<const Catalog> catalog;
  };
  Snapshot SnapshotOf(const std::string& name);

  Journal JournalOf(const std::string& name) const;
  QuotaUsage Usage() const;

  // Stores and publishes a version, where a null `entry` deletes the name. ABORTED, with the winner
  // published, if another writer got in first.
  absl::Status Commit(const std::string& name, Journal::Appended appended,
                      std::shared_ptr<const RingVersion> entry);

  Store& store() const { return store_; }

 private:
  absl::Status ApplyUpdate(const StoreUpdate::Changes& changes, BoundedThreadPool* background);
  bool IsQuickToAdopt(const std::string& name, const Journal& found) const;
  bool ReloadInBackground(const std::string& name, Revision revision,
                          BoundedThreadPool& background);
  // A router may let go of a ring that is then deleted, and subscribers must see it in that order.
  std::vector<std::string> RoutersFirst(std::vector<std::string> names) const;
  void ForgetOldDeletions();

  // These require the name's lock.
  absl::Status ReloadLocked(const std::string& name, bool loads_routed_rings = true);
  absl::Status Adopt(const std::string& name, Journal found, ChunkReader& chunks,
                     bool loads_routed_rings = true);
  // Loads the rings that a router is about to name, and that this server has not heard of yet.
  absl::Status LoadRoutedRings(const std::string& name, const RingVersion& entry);
  void Publish(const std::string& name, std::shared_ptr<const RingVersion> entry);
  void SetJournal(const std::string& name, Journal journal);

  Store& store_;
  const Clock& clock_;
  std::vector<std::function<void()>> listeners_;
  Revision followed_ = -1;
  std::atomic<int64_t> confirmed_at_ = 0;
  std::atomic<bool> is_stale_ = false;
  std::atomic<bool> has_loaded_ = false;
  std::atomic<bool> background_has_failed_ = false;
  mutable std::atomic<uint64_t> rereads_asked_ = 0;
  std::atomic<uint64_t> rereads_done_ = 0;

  KeyedMutex names_;

  // Held only briefly.
  mutable Mutex mutex_;
  // Includes deleted names, for as long as their requests may be retried.
  std::map<std::string, Journal> journals_ ABSL_GUARDED_BY(mutex_);
  // When each version that is being loaded in the background was heard of.
  std::multiset<absl::Time> loading_since_ ABSL_GUARDED_BY(mutex_);

  // Held only to copy or swap the pointer.
  mutable Mutex catalog_mutex_;
  std::shared_ptr<const Catalog> catalog_ ABSL_GUARDED_BY(catalog_mutex_);
  std::atomic<uint64_t> generation_ = 1;
};

}  // namespace ringd
