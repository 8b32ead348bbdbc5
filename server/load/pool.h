// The whole fleet's load, as this ringd replica knows it. Thread-safe.
//
// Each replica adds up what it hears, and cuts that into a slice every second. It fetches the
// others' slices too, so all come to the same figures. Nothing here is stored.

#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/time/time.h"
#include "base/clock.h"
#include "base/mutex.h"
#include "server/load/slice_builder.h"
#include "server/registry/catalog.h"

namespace ringd {

// What has gone to a ring through a router is also kept by itself, as if of a ring with this name.
inline std::string ThroughRouter(const std::string& router, const std::string& ring) {
  return router + " " + ring;
}

class LoadPool {
 public:
  static constexpr absl::Duration kSliceInterval = absl::Seconds(1);
  // Rates are of this long. It is a whole number of a subscriber's intervals.
  static constexpr absl::Duration kWindow = absl::Seconds(10);
  // How many of the subscribers that do not report are named.
  static constexpr int kMaxSilentNames = 10;

  using Slice = std::shared_ptr<const peer::LoadSlice>;

  // What there has been since the server started.
  struct Totals {
    absl::flat_hash_map<std::string, uint64_t> reported_nodes;
    absl::flat_hash_map<std::string, uint64_t> nodes;
    std::map<std::string, uint64_t> classes;
  };

  // The slices of the last kWindow, oldest first.
  struct Window {
    struct Entry {
      Slice slice;
      // Rises with each slice that this pool takes in.
      uint64_t place = 0;
      absl::Duration time;
    };

    // Of all the replicas together.
    peer::Coverage CoverageOf(const std::string& ring) const;

    std::vector<Entry> entries;
    // Each replica's last that has a coverage.
    std::vector<Slice> latest;
    absl::Duration now;
    // The replicas whose slices are not coming.
    std::vector<std::string> missing;
  };

  struct Options {
    bool keeps_key_stats = true;
    // Whether the lookups that the server answers may steer rebalancing, as they may where anyone
    // who can ask could edit the ring too.
    bool trusts_callers = true;
  };

  LoadPool(const Clock& clock, Options options);

  bool keeps_key_stats() const { return options_.keeps_key_stats; }

  // `load` must have been checked. `router` is empty for none.
  void Add(const std::string& service, bool steers, const v1::RingLoad& load,
           const RingVersion& entry, const std::string& router = "");

  // Takes in what this server has answered, and ends its slice. `coverage` is by ring, and null for
  // a slice that is cut ahead of its time.
  void Cut(const Catalog& catalog, const std::map<std::string, peer::Coverage>* coverage);

  // This replica's own, for another. They fit in one message.
  std::vector<Slice> SlicesAfter(uint64_t number) const;
  void AddFrom(const std::string& replica, peer::LoadSlice slice);
  void SetMissing(std::vector<std::string> replicas);

  Window window() const;
  Totals TotalsOf(const std::string& ring) const;

 private:
  void AddAnswered(const RingVersion& entry) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void AddRouted(const Catalog& catalog, const RingVersion& router)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void TakeIn(const std::string& replica, Slice slice) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Forget(const Catalog& catalog) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const Clock& clock_;
  const Options options_;

  mutable Mutex mutex_;
  SliceBuilder builder_ ABSL_GUARDED_BY(mutex_);
  uint64_t last_number_ ABSL_GUARDED_BY(mutex_);
  uint64_t last_place_ ABSL_GUARDED_BY(mutex_) = 0;
  // With each, the replica that it is from; "" for this one.
  std::deque<std::pair<std::string, Window::Entry>> entries_ ABSL_GUARDED_BY(mutex_);
  std::vector<std::string> missing_ ABSL_GUARDED_BY(mutex_);
  std::map<std::string, Totals> totals_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace ringd
