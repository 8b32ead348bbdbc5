#include "server/registry/publisher.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status.h"
#include "server/registry/catch_up.h"

namespace ringd {
namespace {

constexpr int kMaxReloads = 10;
constexpr size_t kKeptDeletions = 1000;

const Table* TableOf(const RingVersion* entry) {
  return entry != nullptr && entry->ring() != nullptr ? &entry->ring()->table() : nullptr;
}

}  // namespace

Publisher::Publisher(Store& store, const Clock& clock)
    : store_(store), clock_(clock), catalog_(std::make_shared<Catalog>()) {}

std::shared_ptr<const Catalog> Publisher::catalog() const {
  const MutexLock lock(catalog_mutex_);
  return catalog_;
}

absl::Status Publisher::CatchUp() {
  const absl::Time start = clock_.Now();
  RINGD_ASSIGN_OR_RETURN(auto heads, store_.ListHeads());
  std::vector<std::string> changed;
  {
    const MutexLock lock(mutex_);
    for (const auto& [name, journal] : journals_) heads.try_emplace(name, kAbsent);
    for (const auto& [name, revision] : heads) {
      const auto known = journals_.find(name);
      // While it was away the store may have been restored, and given a revision to another head.
      if (is_stale_ || known == journals_.end() || known->second.revision() != revision)
        changed.push_back(name);
    }
  }
  for (const std::string& name : RoutersFirst(std::move(changed)))
    RINGD_RETURN_IF_ERROR(Reload(name));
  has_loaded_ = true;
  confirmed_at_ = absl::ToUnixNanos(start);
  return absl::OkStatus();
}

absl::Status Publisher::Reload(const std::string& name) {
  const KeyedMutex::Guard guard = names_.Lock(name);
  return ReloadLocked(name);
}

absl::Status Publisher::Follow(absl::Duration wait, BoundedThreadPool* background) {
  const absl::StatusOr<StoreUpdate> update = store_.Follow(followed_, wait);
  absl::Status status = update.status();
  const uint64_t asked = rereads_asked_;
  if (status.ok()) {
    const bool has_all = update->revision == followed_ ||
                         (update->changes && ApplyUpdate(*update->changes, background).ok());
    if (background_has_failed_.exchange(false) || !has_all || !HasReread(asked) || is_stale_)
      status = CatchUp();
  }
  is_stale_ = !status.ok();
  RINGD_RETURN_IF_ERROR(status);
  followed_ = update->revision;
  rereads_done_ = asked;
  const absl::Time heard = clock_.Now() - update->age;
  const MutexLock lock(mutex_);
  confirmed_at_ =
      absl::ToUnixNanos(loading_since_.empty() ? heard : std::min(heard, *loading_since_.begin()));
  return absl::OkStatus();
}

absl::Status Publisher::ApplyUpdate(const StoreUpdate::Changes& changes,
                                    BoundedThreadPool* background) {
  CachedChunkReader chunks(changes, store_);
  std::vector<std::string> names;
  names.reserve(changes.heads.size());
  for (const auto& [name, head] : changes.heads) names.push_back(name);
  for (const std::string& name : RoutersFirst(std::move(names))) {
    const StoredHead& head = changes.heads.at(name);
    // This server's own commits come back too, perhaps after it has made more.
    const auto is_known = [&] { return head.revision <= JournalOf(name).revision(); };
    if (is_known()) continue;
    RINGD_ASSIGN_OR_RETURN(Journal found, Journal::FromHead(name, head));
    const std::shared_ptr<const Catalog> before = catalog();
    const bool is_router = before->Find(name) != nullptr && before->FindRing(name) == nullptr;
    std::optional<KeyedMutex::Guard> guard = names_.TryLock(name);
    if (background != nullptr && !is_router && !(guard && IsQuickToAdopt(name, found)) &&
        ReloadInBackground(name, head.revision, *background))
      continue;
    if (!guard) guard.emplace(names_.Lock(name));
    if (!is_known()) RINGD_RETURN_IF_ERROR(Adopt(name, std::move(found), chunks));
  }
  return absl::OkStatus();
}

bool Publisher::IsQuickToAdopt(const std::string& name, const Journal& found) const {
  if (!found.is_live()) return true;
  const std::shared_ptr<const Catalog> present = catalog();
  const RingVersion* const entry = present->FindRing(name);
  if (entry == nullptr) return false;
  const Profile& profile = entry->ring()->profile();
  return profile.remembers ||
         (!profile.rebuilds && JournalOf(name).latest().shape() == found.latest().shape());
}

bool Publisher::ReloadInBackground(const std::string& name, Revision revision,
                                   BoundedThreadPool& background) {
  const MutexLock lock(mutex_);
  const auto since = loading_since_.insert(clock_.Now());
  const bool is_added = background.Add([this, name, revision, since] {
    const KeyedMutex::Guard guard = names_.Lock(name);
    // From the store again, which may have been wound back meanwhile.
    if (revision > JournalOf(name).revision() && !ReloadLocked(name).ok())
      background_has_failed_ = true;
    const MutexLock done(mutex_);
    loading_since_.erase(since);
  });
  if (!is_added) loading_since_.erase(since);
  return is_added;
}

std::vector<std::string> Publisher::RoutersFirst(std::vector<std::string> names) const {
  const std::shared_ptr<const Catalog> present = catalog();
  std::stable_partition(names.begin(), names.end(), [&](const std::string& name) {
    return present->Find(name) != nullptr && present->FindRing(name) == nullptr;
  });
  return names;
}

Publisher::Snapshot Publisher::SnapshotOf(const std::string& name) {
  const KeyedMutex::Guard guard = names_.Lock(name);
  return {JournalOf(name), catalog()};
}

Journal Publisher::JournalOf(const std::string& name) const {
  const MutexLock lock(mutex_);
  const auto known = journals_.find(name);
  return known != journals_.end() ? known->second : Journal(name);
}

QuotaUsage Publisher::Usage() const {
  const std::shared_ptr<const Catalog> present = catalog();
  QuotaUsage usage;
  const MutexLock lock(mutex_);
  for (const auto& [name, journal] : journals_)
    usage.Add(present->Find(name), journal.stored_bytes());
  return usage;
}

absl::Status Publisher::Commit(const std::string& name, Journal::Appended appended,
                               std::shared_ptr<const RingVersion> entry) {
  const KeyedMutex::Guard guard = names_.Lock(name);
  if (JournalOf(name).revision() != appended.commit.expected)
    return absl::AbortedError("another writer won");
  const absl::StatusOr<Revision> revision = store_.CompareAndSwap(appended.commit);
  if (revision.ok()) {
    const bool is_deletion = entry == nullptr;
    Publish(name, std::move(entry));
    SetJournal(name, std::move(appended.journal).At(*revision));
    if (is_deletion) ForgetOldDeletions();
    return absl::OkStatus();
  }
  // Either another writer won or the store failed, perhaps after the commit. Reading back tells.
  const absl::Status reloaded = ReloadLocked(name);
  if (reloaded.ok() && JournalOf(name).Contains(appended.journal.latest())) return absl::OkStatus();
  if (absl::IsAborted(revision.status())) return reloaded.ok() ? revision.status() : reloaded;
  return WithContext("the store did not confirm the edit", revision.status());
}

absl::Status Publisher::ReloadLocked(const std::string& name, bool loads_routed_rings) {
  absl::Status status;
  // Between the head and its chunks, another writer may remove some that are no longer kept.
  for (int attempt = 0; attempt < kMaxReloads; ++attempt) {
    RINGD_ASSIGN_OR_RETURN(Journal found, Journal::Load(store_, name));
    status = Adopt(name, std::move(found), store_, loads_routed_rings);
    if (!absl::IsNotFound(status) && !absl::IsAborted(status))
      return WithContext("cannot load " + name, status);
  }
  return absl::DataLossError(absl::StrCat("cannot load ", name, ": ", status.message()));
}

absl::Status Publisher::Adopt(const std::string& name, Journal found, ChunkReader& chunks,
                              bool loads_routed_rings) {
  const Journal known = JournalOf(name);
  const std::shared_ptr<const Catalog> before = catalog();
  const RingVersion* const present = before->Find(name);
  RINGD_ASSIGN_OR_RETURN(auto entries, UnseenVersions(chunks, known, present, found));
  if (HasDiverged(known, found) &&
      entries.back()->position().incarnation() == present->position().incarnation()) {
    RINGD_ASSIGN_OR_RETURN(const ringd::Commit commit,
                           Reincarnate(found, *entries.back(), *present, clock_.Now()));
    RINGD_RETURN_IF_ERROR(store_.CompareAndSwap(commit).status());
    return absl::AbortedError("the store was wound back");
  }
  for (const std::shared_ptr<const RingVersion>& entry : entries) {
    if (entry != nullptr && loads_routed_rings)
      RINGD_RETURN_IF_ERROR(LoadRoutedRings(name, *entry));
  }
  for (std::shared_ptr<const RingVersion>& entry : entries) Publish(name, std::move(entry));
  SetJournal(name, std::move(found));
  return absl::OkStatus();
}

absl::Status Publisher::LoadRoutedRings(const std::string& name, const RingVersion& entry) {
  for (const std::string& ring : entry.routed_rings()) {
    if (ring == name || catalog()->Find(ring) != nullptr) continue;
    const KeyedMutex::Guard guard = names_.Lock(ring);
    RINGD_RETURN_IF_ERROR(ReloadLocked(ring, /*loads_routed_rings=*/false));
  }
  return absl::OkStatus();
}

void Publisher::Publish(const std::string& name, std::shared_ptr<const RingVersion> entry) {
  if (entry != nullptr && has_loaded_) {
    entry->counters().RecordChange(entry->change(), TableOf(catalog()->Find(name)),
                                   TableOf(entry.get()));
  }
  // Whatever it alone holds is freed after the locks.
  std::shared_ptr<const Catalog> before;
  {
    const MutexLock in_turn(mutex_);
    before = catalog();
    auto after = std::make_shared<Catalog>(*before);
    after->Set(name, std::move(entry));
    const MutexLock lock(catalog_mutex_);
    catalog_ = std::move(after);
  }
  generation_.fetch_add(1, std::memory_order_release);
  for (const auto& listener : listeners_) listener();
}

void Publisher::SetJournal(const std::string& name, Journal journal) {
  const MutexLock lock(mutex_);
  if (journal.revision() == kAbsent) {
    journals_.erase(name);
  } else {
    journals_.insert_or_assign(name, std::move(journal));
  }
}

void Publisher::ForgetOldDeletions() {
  std::map<Revision, std::string> deleted;
  {
    const MutexLock lock(mutex_);
    for (const auto& [name, journal] : journals_) {
      if (!journal.is_live()) deleted[journal.revision()] = name;
    }
  }
  for (; deleted.size() > kKeptDeletions; deleted.erase(deleted.begin())) {
    const auto& [revision, name] = *deleted.begin();
    // If any of this fails, the next deletion tries again.
    const std::optional<KeyedMutex::Guard> guard = names_.TryLock(name);
    const Journal journal = JournalOf(name);
    if (guard && journal.revision() == revision && store_.CompareAndSwap(journal.Erase()).ok())
      SetJournal(name, Journal(name));
  }
}

}  // namespace ringd
