// Who is subscribed to this server. Thread-safe.

#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "absl/status/statusor.h"
#include "ringd/v1/lookup.pb.h"
#include "server/mutex.h"

namespace ringd {

class Subscribers {
 public:
  explicit Subscribers(size_t limit) : limit_(limit) {}

  // Returns the subscription's id. RESOURCE_EXHAUSTED at the limit.
  absl::StatusOr<uint64_t> Add(const v1::WatchRequest& request);
  void Remove(uint64_t id);

  // By the name that they watch.
  std::map<std::string, size_t> CountByName() const;

 private:
  const size_t limit_;
  mutable Mutex mutex_;
  uint64_t last_id_ ABSL_GUARDED_BY(mutex_) = 0;
  std::map<uint64_t, std::string> by_id_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace ringd
