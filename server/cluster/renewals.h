// Carries renewals from the calls that make them to the leader. Thread-safe.

#pragma once

#include <map>
#include <string>

#include "absl/container/flat_hash_set.h"
#include "base/mutex.h"

namespace ringd {

class Renewals {
 public:
  void Note(const std::string& ring, const std::string& lease_id);

  // The ids noted since the last call.
  absl::flat_hash_set<std::string> Take(const std::string& ring);

 private:
  Mutex mutex_;
  std::map<std::string, absl::flat_hash_set<std::string>> by_ring_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace ringd
