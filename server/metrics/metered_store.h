// A store that times another's operations and counts its errors.

#pragma once

#include "net/metrics_page.h"
#include "server/registry/counters.h"
#include "server/store/store.h"

namespace ringd {

class MeteredStore final : public Store {
 public:
  explicit MeteredStore(Store& store) : store_(store) {}

  absl::StatusOr<std::map<std::string, Revision>> ListHeads() override;
  absl::StatusOr<StoredHead> LoadHead(const std::string& name) override;
  absl::StatusOr<std::string> LoadChunk(const std::string& key) override;
  absl::StatusOr<Revision> LoadReferences() override;
  absl::StatusOr<Revision> CompareAndSwap(const Commit& commit) override;
  absl::StatusOr<StoreUpdate> Follow(Revision seen, absl::Duration wait) override;

  void Report(MetricsPage& page) const;

 private:
  struct Meter {
    prometheus::Histogram latency{LatencyBuckets()};
    Count errors;
  };

  template <typename Operation>
  static auto Measure(Meter& meter, const Operation& operation);

  Store& store_;
  Meter load_;
  Meter commit_;
  Count follow_errors_;
};

}  // namespace ringd
