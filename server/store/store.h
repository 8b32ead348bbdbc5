// Durable storage, as little of it as both SQLite and etcd can promise: per name one small head
// that is replaced by compare-and-swap, and immutable chunks that heads refer to. What the bytes
// mean is the journal's business. Implementations are thread-safe, and pass store_test.cc.

#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"

namespace ringd {

// Names one commit of the whole store. Compare these only for equality: a restored store rewinds.
using Revision = int64_t;

// The revision of a head that does not exist.
inline constexpr Revision kAbsent = 0;

struct StoredHead {
  Revision revision = kAbsent;
  std::string value;
};

struct Commit {
  std::string name;
  Revision expected = kAbsent;
  // Nothing removes the head.
  std::optional<std::string> head;
  // Readable before the new head is. Their keys are never used again.
  std::map<std::string, std::string> new_chunks;
  // Removed once the new head is in place.
  std::vector<std::string> old_chunks;
};

class Store {
 public:
  virtual ~Store() = default;

  virtual absl::StatusOr<std::map<std::string, Revision>> ListHeads() = 0;
  virtual absl::StatusOr<StoredHead> LoadHead(const std::string& name) = 0;

  // NOT_FOUND if there is none.
  virtual absl::StatusOr<std::string> LoadChunk(const std::string& key) = 0;

  // Returns once the commit is durable. ABORTED means that the head was not at `expected`, and
  // that nothing changed. After any other error the commit may or may not have happened.
  virtual absl::StatusOr<Revision> CompareAndSwap(const Commit& commit) = 0;

  // Returns the store's latest revision as soon as it is not `seen`, or after `wait`.
  virtual absl::StatusOr<Revision> Follow(Revision seen, absl::Duration wait) = 0;
};

}  // namespace ringd
