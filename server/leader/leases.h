// Ends the leases that are not renewed, and in time removes their nodes.
//
// Renewals are not stored. A leader that first sees a lease, as after a restart, grants it a full
// term, and time during which the leader did not run counts against nobody.

#pragma once

#include <memory>
#include <string>

#include "absl/container/flat_hash_set.h"
#include "server/clock.h"
#include "server/leader/duty.h"
#include "server/mutex.h"

namespace ringd {

// Carries renewals from the calls that make them to the leader. Thread-safe.
class Renewals {
 public:
  void Note(const std::string& ring, const std::string& lease_id);

  // The ids noted since the last call.
  absl::flat_hash_set<std::string> Take(const std::string& ring);

 private:
  Mutex mutex_;
  std::map<std::string, absl::flat_hash_set<std::string>> by_ring_ ABSL_GUARDED_BY(mutex_);
};

std::unique_ptr<Duty> MakeLeaseDuty(Renewals& renewals, const Clock& clock);

}  // namespace ringd
