#include "server/registry/registry.h"

#include <algorithm>
#include <mutex>
#include <set>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/time/clock.h"
#include "base/duration.h"
#include "base/status.h"
#include "base/text.h"
#include "ring/config/change_text.h"
#include "server/registry/catch_up.h"

namespace ringd {
namespace {

// Each lost race means that another writer got through, so only a storm of them exhausts this.
constexpr int kMaxRaces = 200;

constexpr int kKeptDifferences = 100;

// Of the tables of several writes, more than this is compiled again instead of being held.
constexpr size_t kMaxHeldTableBytes = 32 * kMiB;

constexpr absl::Duration kMaxSweepWait = absl::Seconds(10);
constexpr absl::Duration kSweepPoll = absl::Milliseconds(100);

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

v1::EditResult WithTexts(v1::EditResult result) {
  if (result.has_change()) AddTexts(*result.mutable_change());
  return result;
}

// Takes the place of a ring whose table is not held, for the routers that name it.
std::shared_ptr<const RingVersion> Placeholder(const std::string& name) {
  v1::Ring spec;
  spec.set_name(name);
  return std::make_shared<RingVersion>(Resource(*Ring::Create(spec)), v1::Change(), nullptr);
}

absl::Status AfterMaking(const std::vector<v1::EditResult>& results, const std::string& name,
                         const absl::Status& failure) {
  std::vector<std::string> made;
  for (const v1::EditResult& result : results) {
    if (result.has_change()) made.push_back(result.name());
  }
  if (made.empty()) return failure;
  // gRPC has room for only a few kilobytes of an error.
  constexpr size_t kNamed = 20;
  const std::string list =
      made.size() <= kNamed
          ? absl::StrJoin(made, ", ")
          : absl::StrCat("the ", Grouped(made.size()), " from ", made.front(), " to ", made.back());
  return {failure.code(), absl::StrCat("made the changes to ", list, ", and then stopped at ", name,
                                       ": ", failure.message())};
}

}  // namespace

absl::StatusOr<v1::EditResult> Registry::Apply(const Write& write) {
  if (write.options.is_urgent || write.options.validate_only) return Make(write, std::nullopt);
  const KeyedMutex::Guard turn = turns_.Lock(write.name);
  return MakeAfterSweeps(write, std::nullopt);
}

absl::StatusOr<std::vector<v1::EditResult>> Registry::ApplyAll(absl::Span<const Write> writes) {
  std::vector<v1::EditResult> results;
  if (writes.empty()) return results;
  if (writes.size() == 1) {
    RINGD_ASSIGN_OR_RETURN(results.emplace_back(), Apply(writes[0]));
    return results;
  }
  const bool is_dry_run = writes[0].options.validate_only;
  // In order of name, so that two of these cannot wait for each other.
  std::set<std::string> names;
  for (const Write& write : writes) names.insert(write.name);
  std::vector<KeyedMutex::Guard> turns;
  for (const std::string& name : names) {
    if (!is_dry_run) turns.push_back(turns_.Lock(name));
  }

  RINGD_RETURN_IF_ERROR(CatchUp());
  RINGD_ASSIGN_OR_RETURN(auto prepared, PrepareAll(writes));
  for (size_t i = 0; i < writes.size(); ++i) {
    absl::StatusOr<v1::EditResult> result =
        is_dry_run ? WithTexts(std::move(prepared[i]->result))
                   : MakeAfterSweeps(writes[i], std::exchange(prepared[i], std::nullopt));
    if (!result.ok()) return AfterMaking(results, writes[i].name, result.status());
    results.push_back(*std::move(result));
  }
  return results;
}

absl::StatusOr<v1::EditResult> Registry::MakeAfterSweeps(const Write& write,
                                                         std::optional<Pending> first) {
  absl::StatusOr<v1::EditResult> result = Make(write, std::move(first));
  for (absl::Duration waited; IsWaitingForSweep(result.status()) && waited < kMaxSweepWait;
       waited += kSweepPoll) {
    const uint64_t reviewed = generation();
    absl::SleepFor(kSweepPoll);
    if (generation() != reviewed || waited == absl::ZeroDuration())
      result = Make(write, std::nullopt);
  }
  return result;
}

absl::StatusOr<v1::EditResult> Registry::Make(const Write& write, std::optional<Pending> first) {
  const auto prepare = [&]() -> absl::StatusOr<Pending> {
    if (first) return *std::exchange(first, std::nullopt);
    const Snapshot snapshot = SnapshotOf(write.name);
    QuotaUsage usage = Usage();
    return Prepare(write, snapshot.journal, *snapshot.catalog, usage);
  };
  for (int races = 0; races <= kMaxRaces; ++races) {
    const uint64_t reviewed = generation();
    const Revision revision = JournalOf(write.name).revision();
    absl::StatusOr<Pending> pending = prepare();

    // The catalog may be a moment behind another writer. A commit to a ring finds that out by
    // itself, but a refusal, a dry run, a deletion or a router's routes would not.
    const bool is_of_ring = write.options.is_urgent || (pending.ok() && pending->is_of_ring());
    std::optional<Revision> references;
    if (!is_of_ring) {
      RINGD_ASSIGN_OR_RETURN(references, store().LoadReferences());
      RINGD_RETURN_IF_ERROR(CatchUp());
      if (generation() != reviewed) pending = prepare();
    } else if (!pending.ok() || !pending->appended) {
      RINGD_RETURN_IF_ERROR(Reload(write.name));
      if (JournalOf(write.name).revision() != revision) pending = prepare();
    }
    RINGD_RETURN_IF_ERROR(pending.status());

    if (pending->appended) {
      pending->appended->commit.references = references;
      const absl::Status status = Commit(write.name, *std::move(pending->appended), pending->entry);
      if (absl::IsAborted(status)) continue;
      RINGD_RETURN_IF_ERROR(status);
    }
    return WithTexts(std::move(pending->result));
  }
  return absl::UnavailableError("other writers kept winning; try again");
}

absl::StatusOr<std::vector<std::optional<Registry::Pending>>> Registry::PrepareAll(
    absl::Span<const Write> writes) {
  Catalog draft = *catalog();
  QuotaUsage usage = Usage();
  size_t held_bytes = 0;
  std::vector<std::optional<Pending>> prepared;
  for (Write write : writes) {
    const Snapshot snapshot = SnapshotOf(write.name);
    const auto present = snapshot.catalog->entries().find(write.name);
    draft.Set(write.name, present != snapshot.catalog->entries().end() ? present->second : nullptr);
    const bool is_dry_run = write.options.validate_only;
    absl::StatusOr<Pending> pending = Prepare(write, snapshot.journal, draft, usage);
    // The rest of its review is that of a dry run, and its commit does the waiting.
    const bool must_wait = IsWaitingForSweep(pending.status());
    if (must_wait) {
      write.options.validate_only = true;
      pending = Prepare(write, snapshot.journal, draft, usage);
    }
    RINGD_RETURN_IF_ERROR(pending.status());

    const bool is_new_table = pending->is_of_ring() && pending->result.has_change();
    held_bytes += is_new_table ? pending->entry->ring()->table().memory_bytes() : 0;
    const bool is_held = held_bytes <= kMaxHeldTableBytes;
    draft.Set(write.name, is_new_table && !is_held ? Placeholder(write.name) : pending->entry);
    if (is_dry_run) {
      prepared.emplace_back(Pending{std::move(pending->result)});
    } else if (is_held && !must_wait && pending->is_of_ring() && pending->appended) {
      prepared.emplace_back(*std::move(pending));
    } else {
      prepared.emplace_back();
    }
  }
  return prepared;
}

absl::StatusOr<Registry::Pending> Registry::Prepare(const Write& write, const Journal& journal,
                                                    const Catalog& catalog, QuotaUsage& usage) {
  std::unique_lock slot(compiling_, std::defer_lock);
  if (!write.options.is_urgent) slot.lock();
  RINGD_ASSIGN_OR_RETURN(Pending pending, Review(write, journal, catalog));
  if (!pending.appended) {
    const auto present = catalog.entries().find(write.name);
    if (present != catalog.entries().end()) pending.entry = present->second;
    return pending;
  }
  const QuotaUsage before = usage;
  usage.Remove(catalog.Find(write.name), journal.stored_bytes());
  usage.Add(pending.entry.get(), pending.appended->journal.stored_bytes());
  // What follows from an earlier decision, or from a node's health, is never refused for room.
  if (pending.appended->reshapes && (write.options.by_operator() || usage.nodes > before.nodes)) {
    RINGD_RETURN_IF_ERROR(CheckQuota(before, usage, limits_));
  }
  if (write.options.validate_only) pending.appended.reset();
  return pending;
}

absl::StatusOr<Registry::Pending> Registry::Review(const Write& write, const Journal& journal,
                                                   const Catalog& catalog) const {
  const WriteOptions& options = write.options;
  if (const stored::VersionRef* first = journal.FindRequest(options.request_id);
      first != nullptr && !options.validate_only) {
    RINGD_ASSIGN_OR_RETURN(const stored::Version record, journal.ReadRecord(store(), *first));
    if (record.fingerprint() == options.fingerprint) return Pending{record.result()};
    return absl::InvalidArgumentError(absl::StrCat("request_id ", Quote(options.request_id),
                                                   " was used for a different request"));
  }
  RINGD_ASSIGN_OR_RETURN(auto review, ReviewWrite(catalog, write, clock().Now()));
  if (!review.result.has_change()) return Pending{std::move(review.result)};

  const RingVersion* const present = catalog.Find(write.name);
  Pending pending;
  v1::EditResult made = review.result;
  v1::Change& change = *made.mutable_change();
  *change.mutable_position() = NextPosition(write, present);
  *change.mutable_create_time() = ToProto(clock().Now());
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

absl::StatusOr<std::vector<v1::Change>> Registry::History(const std::string& name, uint64_t newest,
                                                          size_t count) const {
  RINGD_ASSIGN_OR_RETURN(const Journal journal, Journal::Load(store(), name));
  if (!journal.is_live()) return NoSuchRing(name);
  const std::vector<stored::VersionRef> versions = journal.Versions();
  std::vector<v1::Change> changes;
  for (auto version = versions.rbegin(); version != versions.rend() && changes.size() < count;
       ++version) {
    if (version->version() > newest) continue;
    const absl::StatusOr<stored::Version> record = journal.ReadRecord(store(), *version);
    // A write since the head was read has pushed it out.
    if (absl::IsNotFound(record.status())) continue;
    RINGD_RETURN_IF_ERROR(record.status());
    changes.push_back(record->result().change());
  }
  return changes;
}

absl::StatusOr<KeptVersion> Registry::ReadVersion(const std::string& name, uint64_t version) const {
  RINGD_ASSIGN_OR_RETURN(const Journal journal, Journal::Load(store(), name));
  if (!journal.is_live()) return NoSuchRing(name);
  const std::vector<stored::VersionRef> versions = journal.Versions();
  for (const stored::VersionRef& kept : versions) {
    if (kept.version() == version) return journal.Read(store(), kept);
  }
  return absl::NotFoundError(absl::StrCat("version ", version, " of ", Quote(name),
                                          " is not kept; the oldest is ", versions[0].version(),
                                          " and the newest ", versions.back().version()));
}

}  // namespace ringd
