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
  // Unless 0, the commit is FAILED_PRECONDITION if this is not the present Cluster::term.
  int64_t leader_term = 0;
  // If set, the commit is ABORTED unless Store::LoadReferences still gives this, and then changes
  // it.
  std::optional<Revision> references;
};

// What following a store has brought.
struct StoreUpdate {
  // The heads that were written, and perhaps some of their chunks, which saves reading them.
  struct Changes {
    std::map<std::string, StoredHead> heads;
    std::map<std::string, std::string> chunks;
  };

  // For the next call. It is not that of any head.
  Revision revision = 0;
  // How long ago the store was last heard from.
  absl::Duration age;
  // All since the revision that was seen; nothing if the store cannot tell. While it can, it has
  // not been wound back, and a later head has a higher revision.
  std::optional<Changes> changes;
};

class ChunkReader {
 public:
  virtual ~ChunkReader() = default;

  // NOT_FOUND if there is none.
  virtual absl::StatusOr<std::string> LoadChunk(const std::string& key) = 0;
};

class Store : public ChunkReader {
 public:
  virtual absl::StatusOr<std::map<std::string, Revision>> ListHeads() = 0;
  virtual absl::StatusOr<StoredHead> LoadHead(const std::string& name) = 0;

  // A router depends on other names, which its own head cannot guard. So all writes of routers, and
  // all deletions, race for this one further revision.
  virtual absl::StatusOr<Revision> LoadReferences() = 0;

  // Returns once the commit is durable. ABORTED means that the head was not at `expected`. After
  // any error, only reading back tells for sure that the commit has not happened.
  virtual absl::StatusOr<Revision> CompareAndSwap(const Commit& commit) = 0;

  // Returns as soon as the store's latest revision is not `seen`, or after `wait`.
  virtual absl::StatusOr<StoreUpdate> Follow(Revision seen, absl::Duration wait) = 0;
};

}  // namespace ringd
