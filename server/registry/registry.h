// The one way through which rings change:
//
//   write -> review (pure) -> store: compare-and-swap -> a new catalog for readers
//
// Nothing is published or acknowledged before it is durable. A write is reviewed and compiled with
// no lock that another ring needs, and one that then loses the race is reviewed again on top of the
// winner. Writes to one ring take turns so as not to waste that work, except that urgent ones go
// ahead. Readers take the present catalog and never wait. Thread-safe.

#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/types/span.h"
#include "base/keyed_mutex.h"
#include "base/limits.h"
#include "base/semaphore.h"
#include "server/registry/publisher.h"
#include "server/registry/write.h"

namespace ringd {

class Registry : public Publisher {
 public:
  Registry(Store& store, const Clock& clock, ServerLimits limits = {})
      : Publisher(store, clock), limits_(limits) {}

  absl::StatusOr<v1::EditResult> Apply(const Write& write);

  // Reviews all the writes, each on top of those before it, and makes none unless all pass. They
  // are to distinct names, and either all are dry runs or none is. If one then fails, the error
  // names those that were made.
  absl::StatusOr<std::vector<v1::EditResult>> ApplyAll(absl::Span<const Write> writes);

  // Up to `count` kept changes from version `newest` down.
  absl::StatusOr<std::vector<v1::Change>> History(const std::string& name, uint64_t newest,
                                                  size_t count) const;

  absl::StatusOr<KeptVersion> ReadVersion(const std::string& name, uint64_t version) const;

 private:
  // Bounds the memory that compiling takes. Urgent writes do not count.
  static constexpr size_t kMaxCompiling = 4;

  // A reviewed write.
  struct Pending {
    // Whether its own head is all that guards it. A router or a deletion depends on other names.
    bool is_of_ring() const { return entry != nullptr && entry->ring() != nullptr; }

    v1::EditResult result;
    // Absent if there is nothing to commit.
    std::optional<Journal::Appended> appended;
    // What the name stands for afterwards; null for nothing.
    std::shared_ptr<const RingVersion> entry;
  };

  // Reviews and commits until that works or is refused. `first`, if given, saves the first review.
  absl::StatusOr<v1::EditResult> Make(const Write& write, std::optional<Pending> first);
  // The same, but a write that has to wait for a sweep is tried again for a while.
  absl::StatusOr<v1::EditResult> MakeAfterSweeps(const Write& write, std::optional<Pending> first);

  // Reviews the writes together, and returns each in the form that Make takes.
  absl::StatusOr<std::vector<std::optional<Pending>>> PrepareAll(absl::Span<const Write> writes);
  // Also counts the write in `usage`, and refuses it if that is past a limit.
  absl::StatusOr<Pending> Prepare(const Write& write, const Journal& journal,
                                  const Catalog& catalog, QuotaUsage& usage);
  absl::StatusOr<Pending> Review(const Write& write, const Journal& journal,
                                 const Catalog& catalog) const;

  const ServerLimits limits_;
  KeyedMutex turns_;
  Semaphore compiling_{kMaxCompiling};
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
