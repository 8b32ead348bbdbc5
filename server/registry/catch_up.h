// What a server has to publish when it finds a later journal in the store than the one that it has.

#pragma once

#include <memory>
#include <vector>

#include "server/registry/ring_version.h"
#include "server/store/journal.h"

namespace ringd {

// The entries to publish in turn, where null removes the name. Subscribers get every version that
// another writer made, if those are still kept, and otherwise the latest. `present` is the entry of
// `known`, or null.
absl::StatusOr<std::vector<std::shared_ptr<const RingVersion>>> UnseenVersions(
    ChunkReader& chunks, const Journal& known, const RingVersion* present, const Journal& found);

// Whether `found` has another history than `known` under the same version numbers. Within one
// incarnation, that means that the store was restored from an older snapshot.
bool HasDiverged(const Journal& known, const Journal& found);

// Within an incarnation nobody may step backwards, nor may a position stand for two tables. So what
// a store has after it was wound back is never published as it is. This gives the commit that makes
// `latest`, the last version in `rewound`, a new incarnation that follows `present`.
absl::StatusOr<Commit> Reincarnate(const Journal& rewound, const RingVersion& latest,
                                   const RingVersion& present, absl::Time now);

std::string NewIncarnation();

// Reads the chunks that came with an update, and any others from the store.
class CachedChunkReader final : public ChunkReader {
 public:
  CachedChunkReader(const StoreUpdate::Changes& changes, Store& store)
      : changes_(changes), store_(store) {}

  absl::StatusOr<std::string> LoadChunk(const std::string& key) override {
    const auto chunk = changes_.chunks.find(key);
    return chunk != changes_.chunks.end() ? chunk->second : store_.LoadChunk(key);
  }

 private:
  const StoreUpdate::Changes& changes_;
  Store& store_;
};

}  // namespace ringd
