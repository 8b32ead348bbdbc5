#include "server/registry/registry.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "base/duration.h"
#include "base/status.h"
#include "ring/config/change_text.h"
#include "server/registry/catch_up.h"

namespace ringd {
namespace {

// Each lost race means that another writer got through, so only a storm of them exhausts this.
constexpr int kMaxRaces = 200;

constexpr int kMaxReloads = 10;

constexpr int kKeptDifferences = 100;
constexpr size_t kKeptDeletions = 1000;

std::string NewIncarnation() { return absl::StrFormat("%016x", RandomId()); }

v1::Position NextPosition(const Write& write, const RingVersion* present) {
  v1::Position position;
  if (present != nullptr) position = present->position();
  if (present == nullptr || write.options.cause == v1::Change::CAUSE_RESTORE) {
    position.set_name(write.name);
    position.set_incarnation(NewIncarnation());
  }
  // A restore keeps counting, so that the versions before it can still be rolled back to.
  position.set_version(position.version() + 1);
  return position;
}

const Table* TableOf(const RingVersion* entry) {
  return entry != nullptr && entry->ring() != nullptr ? &entry->ring()->table() : nullptr;
}

}  // namespace

Registry::Registry(Store& store, const Clock& clock, ServerLimits limits)
    : store_(store), clock_(clock), limits_(limits), catalog_(std::make_shared<Catalog>()) {}

std::shared_ptr<const Catalog> Registry::catalog() const {
  const MutexLock lock(catalog_mutex_);
  return catalog_;
}

absl::Status Registry::CatchUp() {
  const MutexLock lock(write_mutex_);
  RINGD_RETURN_IF_ERROR(ReloadAll());
  has_loaded_ = true;
  confirmed_at_ = absl::ToUnixNanos(clock_.Now());
  return absl::OkStatus();
}

absl::Status Registry::Follow(absl::Duration wait) {
  const absl::StatusOr<StoreUpdate> update = store_.Follow(followed_, wait);
  absl::Status status = update.status();
  const uint64_t asked = rereads_asked_;
  if (status.ok()) {
    const bool has_all =
        update->revision == followed_ || (update->changes && ApplyUpdate(*update).ok());
    if (!has_all || !HasReread(asked)) status = CatchUp();
  }
  is_stale_ = !status.ok();
  RINGD_RETURN_IF_ERROR(status);
  followed_ = update->revision;
  rereads_done_ = asked;
  confirmed_at_ = absl::ToUnixNanos(clock_.Now() - update->age);
  return absl::OkStatus();
}

absl::Status Registry::ApplyUpdate(const StoreUpdate& update) {
  const MutexLock lock(write_mutex_);
  CachedChunkReader chunks(*update.changes, store_);
  for (const auto& [name, head] : update.changes->heads) {
    // This server's own commits come back too, perhaps after it has made more.
    if (head.revision <= JournalOf(name).revision()) continue;
    RINGD_ASSIGN_OR_RETURN(Journal found, Journal::FromHead(name, head));
    RINGD_RETURN_IF_ERROR(Adopt(name, std::move(found), chunks));
  }
  return absl::OkStatus();
}

absl::StatusOr<v1::EditResult> Registry::Apply(const Write& write) {
  RINGD_ASSIGN_OR_RETURN(auto results, ApplyAll({&write, 1}));
  return std::move(results[0]);
}

absl::StatusOr<std::vector<v1::EditResult>> Registry::ApplyAll(absl::Span<const Write> writes) {
  const MutexLock lock(write_mutex_);
  std::vector<v1::EditResult> results;
  for (int races = 0; results.size() < writes.size(); ++races) {
    if (races > kMaxRaces) return absl::UnavailableError("other writers kept winning; try again");
    absl::StatusOr<std::vector<Pending>> prepared = Prepare(writes.subspan(results.size()));
    // The catalog may be a moment behind another writer. A commit to a ring finds that out by
    // itself, but a refusal, a dry run, a deletion or a router's routes would not.
    const auto commits_ring = [](const Pending& pending) {
      return pending.appended && pending.entry != nullptr && pending.entry->ring() != nullptr;
    };
    if (races == 0 &&
        !(prepared.ok() && std::all_of(prepared->begin(), prepared->end(), commits_ring))) {
      const uint64_t reviewed = generation();
      RINGD_RETURN_IF_ERROR(ReloadAll());
      if (generation() != reviewed) continue;
    }
    RINGD_RETURN_IF_ERROR(prepared.status());
    for (Pending& pending : *prepared) {
      const absl::Status status = pending.appended ? Commit(pending) : absl::OkStatus();
      if (absl::IsAborted(status)) break;
      RINGD_RETURN_IF_ERROR(status);
      if (pending.result.has_change()) AddTexts(*pending.result.mutable_change());
      results.push_back(std::move(pending.result));
    }
  }
  return results;
}

absl::StatusOr<std::vector<Registry::Pending>> Registry::Prepare(absl::Span<const Write> writes) {
  Catalog draft = *catalog();
  QuotaUsage usage;
  for (const auto& [name, journal] : journals_) usage.Add(draft.Find(name), journal.stored_bytes());

  std::vector<Pending> prepared;
  for (const Write& write : writes) {
    const Journal journal = JournalOf(write.name);
    RINGD_ASSIGN_OR_RETURN(Pending pending, PrepareOne(write, journal, draft));
    if (pending.appended) {
      const QuotaUsage before = usage;
      usage.Remove(draft.Find(write.name), journal.stored_bytes());
      usage.Add(pending.entry.get(), pending.appended->journal.stored_bytes());
      // What follows from an earlier decision, or from a node's health, is never refused for room.
      if (pending.appended->reshapes &&
          (write.options.by_operator() || usage.nodes > before.nodes)) {
        RINGD_RETURN_IF_ERROR(CheckQuota(before, usage, limits_));
      }
      draft.Set(write.name, pending.entry);
    }
    if (write.options.validate_only) pending.appended.reset();
    prepared.push_back(std::move(pending));
  }
  return prepared;
}

absl::StatusOr<Registry::Pending> Registry::PrepareOne(const Write& write, const Journal& journal,
                                                       const Catalog& catalog) const {
  const WriteOptions& options = write.options;
  if (const stored::VersionRef* first = journal.FindRequest(options.request_id);
      first != nullptr && !options.validate_only) {
    RINGD_ASSIGN_OR_RETURN(const stored::Version record, journal.ReadRecord(store_, *first));
    if (record.fingerprint() == options.fingerprint) return Pending{record.result()};
    return absl::InvalidArgumentError(absl::StrCat("request_id ", Quote(options.request_id),
                                                   " was used for a different request"));
  }
  RINGD_ASSIGN_OR_RETURN(Review review, ReviewWrite(catalog, write));
  if (!review.result.has_change()) return Pending{std::move(review.result)};

  const RingVersion* const present = catalog.Find(write.name);
  Pending pending;
  v1::EditResult made = review.result;
  v1::Change& change = *made.mutable_change();
  *change.mutable_position() = NextPosition(write, present);
  *change.mutable_create_time() = ToProto(clock_.Now());
  if (const int extra = change.differences_size() - kKeptDifferences; extra > 0) {
    change.mutable_differences()->DeleteSubrange(kKeptDifferences, extra);
  }
  made.clear_position();
  made.clear_etag();
  if (review.next.exists()) {
    pending.entry = std::make_shared<RingVersion>(review.next, change, present);
    *made.mutable_position() = change.position();
    made.set_etag(pending.entry->etag());
  }
  pending.appended =
      journal.Append(present != nullptr ? present->resource() : Resource(), review.next,
                     {made, options.by_operator(), options.request_id, options.fingerprint});
  pending.appended->commit.leader_term = options.leader_term;
  if (options.validate_only) {
    pending.result = std::move(review.result);
  } else {
    // The caller gets the differences that history has no room for.
    change.mutable_differences()->Swap(review.result.mutable_change()->mutable_differences());
    pending.result = std::move(made);
  }
  return pending;
}

absl::Status Registry::Commit(Pending& pending) {
  const std::string& name = pending.result.name();
  Journal& next = pending.appended->journal;
  const absl::StatusOr<Revision> revision = store_.CompareAndSwap(pending.appended->commit);
  if (revision.ok()) {
    journals_.insert_or_assign(name, std::move(next).At(*revision));
    Publish(name, pending.entry, /*is_news=*/true);
    if (pending.entry == nullptr) ForgetOldDeletions();
    return absl::OkStatus();
  }
  // Either another writer won or the store failed, perhaps after the commit. Reading back tells.
  const absl::Status reloaded = Reload(name);
  if (reloaded.ok() && JournalOf(name).Contains(next.latest())) return absl::OkStatus();
  if (absl::IsAborted(revision.status())) return reloaded.ok() ? revision.status() : reloaded;
  return WithContext("the store did not confirm the edit", revision.status());
}

absl::Status Registry::ReloadAll() {
  RINGD_ASSIGN_OR_RETURN(auto heads, store_.ListHeads());
  for (const auto& [name, journal] : journals_) heads.try_emplace(name, kAbsent);
  for (const auto& [name, revision] : heads) {
    const auto known = journals_.find(name);
    if (known == journals_.end() || known->second.revision() != revision)
      RINGD_RETURN_IF_ERROR(Reload(name));
  }
  return absl::OkStatus();
}

absl::Status Registry::Reload(const std::string& name) {
  absl::Status status;
  // Between the head and its chunks, another writer may remove some that are no longer kept.
  for (int attempt = 0; attempt < kMaxReloads; ++attempt) {
    RINGD_ASSIGN_OR_RETURN(Journal found, Journal::Load(store_, name));
    status = Adopt(name, std::move(found), store_);
    if (!absl::IsNotFound(status) && !absl::IsAborted(status))
      return WithContext("cannot load " + name, status);
  }
  return absl::DataLossError(absl::StrCat("cannot load ", name, ": ", status.message()));
}

absl::Status Registry::Adopt(const std::string& name, Journal found, ChunkReader& chunks) {
  const Journal known = JournalOf(name);
  const std::shared_ptr<const Catalog> before = catalog();
  const RingVersion* const present = before->Find(name);
  RINGD_ASSIGN_OR_RETURN(auto entries, UnseenVersions(chunks, known, present, found));
  if (HasDiverged(known, found) &&
      entries.back()->position().incarnation() == present->position().incarnation()) {
    RINGD_RETURN_IF_ERROR(Reincarnate(found, *entries.back(), present->position().version()));
    return absl::AbortedError("the store was wound back");
  }
  for (std::shared_ptr<const RingVersion>& entry : entries)
    Publish(name, std::move(entry), has_loaded_);
  if (found.revision() == kAbsent) {
    journals_.erase(name);
  } else {
    journals_.insert_or_assign(name, std::move(found));
  }
  return absl::OkStatus();
}

// Within an incarnation nobody may step backwards, nor may a position stand for two tables. So what
// a restored store has is never published as it is.
absl::Status Registry::Reincarnate(const Journal& rewound, const RingVersion& latest,
                                   uint64_t reached) {
  v1::EditResult result;
  v1::Change& change = *result.mutable_change();
  v1::Position& position = *change.mutable_position() = latest.position();
  position.set_incarnation(NewIncarnation());
  position.set_version(std::max(position.version(), reached) + 1);
  *change.mutable_create_time() = ToProto(clock_.Now());
  change.set_cause(v1::Change::CAUSE_RESTORE);
  change.set_actor(WriteOptions().actor);
  change.set_reason(
      absl::StrCat("the store was wound back to version ", latest.position().version()));
  return store_
      .CompareAndSwap(rewound.Append(latest.resource(), latest.resource(), {result}).commit)
      .status();
}

void Registry::Publish(const std::string& name, std::shared_ptr<const RingVersion> entry,
                       bool is_news) {
  const std::shared_ptr<const Catalog> before = catalog();
  if (entry != nullptr && is_news) {
    entry->counters().RecordChange(entry->change(), TableOf(before->Find(name)),
                                   TableOf(entry.get()));
  }
  auto after = std::make_shared<Catalog>(*before);
  after->Set(name, std::move(entry));
  {
    const MutexLock lock(catalog_mutex_);
    catalog_ = std::move(after);
  }
  generation_.fetch_add(1, std::memory_order_release);
  for (const auto& listener : listeners_) listener();
}

void Registry::ForgetOldDeletions() {
  std::map<Revision, std::string> deleted;
  for (const auto& [name, journal] : journals_) {
    if (!journal.is_live()) deleted[journal.revision()] = name;
  }
  for (; deleted.size() > kKeptDeletions; deleted.erase(deleted.begin())) {
    const std::string& name = deleted.begin()->second;
    // If this fails, the next deletion tries again.
    if (store_.CompareAndSwap(journals_.at(name).Erase()).ok()) journals_.erase(name);
  }
}

Journal Registry::JournalOf(const std::string& name) const {
  const auto known = journals_.find(name);
  return known != journals_.end() ? known->second : Journal(name);
}

absl::StatusOr<std::vector<v1::Change>> Registry::History(const std::string& name, uint64_t newest,
                                                          size_t count) const {
  RINGD_ASSIGN_OR_RETURN(const Journal journal, Journal::Load(store_, name));
  if (!journal.is_live()) return NoSuchRing(name);
  const std::vector<stored::VersionRef> versions = journal.Versions();
  std::vector<v1::Change> changes;
  for (auto version = versions.rbegin(); version != versions.rend() && changes.size() < count;
       ++version) {
    if (version->version() > newest) continue;
    const absl::StatusOr<stored::Version> record = journal.ReadRecord(store_, *version);
    // A write since the head was read has pushed it out.
    if (absl::IsNotFound(record.status())) continue;
    RINGD_RETURN_IF_ERROR(record.status());
    changes.push_back(record->result().change());
  }
  return changes;
}

absl::StatusOr<KeptVersion> Registry::ReadVersion(const std::string& name, uint64_t version) const {
  RINGD_ASSIGN_OR_RETURN(const Journal journal, Journal::Load(store_, name));
  if (!journal.is_live()) return NoSuchRing(name);
  const std::vector<stored::VersionRef> versions = journal.Versions();
  for (const stored::VersionRef& kept : versions) {
    if (kept.version() == version) return journal.Read(store_, kept);
  }
  return absl::NotFoundError(absl::StrCat("version ", version, " of ", Quote(name),
                                          " is not kept; the oldest is ", versions[0].version(),
                                          " and the newest ", versions.back().version()));
}

}  // namespace ringd
