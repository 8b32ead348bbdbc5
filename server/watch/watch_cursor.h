// One subscriber's place in the stream of versions. Not thread-safe.
//
// A cursor queues nothing. Whenever its subscriber can take a message it looks at the catalog, so
// one that stops reading costs no memory, and gets a snapshot if it falls too far behind.

#pragma once

#include <memory>
#include <string>

#include "absl/container/flat_hash_map.h"
#include "absl/status/statusor.h"
#include "ringd/v1/lookup.pb.h"
#include "server/registry/catalog.h"

namespace ringd {

class WatchCursor {
 public:
  explicit WatchCursor(const v1::WatchRequest& request);

  // What to send next, which then counts as sent; null if the subscriber has everything.
  // NOT_FOUND if the name stands for nothing. FAILED_PRECONDITION if the subscriber cannot read a
  // ring's present table, or if a router's ring does not exist. A past version that it cannot read
  // is skipped with a snapshot.
  absl::StatusOr<std::shared_ptr<const Frames>> Next(const Catalog& catalog);

  // Whether the subscriber may have something newer than the catalog, from another replica. Next
  // would take that from it.
  bool MayBeAhead(const Catalog& catalog) const;

  // Where the subscriber is once it has what Next last gave.
  const v1::Position& reached() const { return reached_; }

 private:
  struct Progress {
    std::string incarnation;
    uint64_t version = 0;
    // 0 if the subscriber did not say.
    uint64_t checksum = 0;
  };

  // Null if the subscriber has this version.
  absl::StatusOr<std::shared_ptr<const Frames>> Advance(const RingVersion& entry);
  // Whether the subscriber can be sent each ring of `entry`.
  absl::Status CheckRoutedRings(const RingVersion& entry, const Catalog& catalog) const;
  absl::Status CheckReadable(const RingVersion& entry) const;

  std::string name_;
  bool with_ranges_;
  // Null if the subscriber can read every table, as most can. Then nothing is checked.
  std::shared_ptr<const v1::Capabilities> capabilities_;
  bool has_started_ = false;
  v1::Position reached_;
  absl::flat_hash_map<std::string, Progress> progress_;
};

}  // namespace ringd
