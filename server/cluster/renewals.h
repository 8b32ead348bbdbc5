// Carries renewals from the calls that make them to the leader. Thread-safe.
//
// With several ringd replicas, a missing renewal may be ringd's fault and not the holder's. So
// while a lease is late, the leader calls the roll of the replicas, and it blames a holder only if
// all answer.

#pragma once

#include <map>
#include <string>

#include "absl/container/flat_hash_set.h"
#include "absl/status/status.h"
#include "absl/time/time.h"
#include "base/mutex.h"

namespace ringd {

class Renewals {
 public:
  // Times are those of Clock::Elapsed.
  struct RollCalls {
    // When the last one that all answered began.
    absl::Duration passed_at = absl::InfiniteDuration();
    // When the last one that failed ended.
    absl::Duration failed_at = -absl::InfiniteDuration();
    absl::Status last_outcome;
  };

  void Note(const std::string& ring, const std::string& lease_id);

  // The ids noted since the last call.
  absl::flat_hash_set<std::string> Take(const std::string& ring);

  // Until this is called, there is nobody else to ask.
  void RequireRollCalls();
  void AskForRollCall();
  // Whether one has been asked for since the last call.
  bool TakeRollCallRequest();
  void NoteRollCall(const absl::Status& outcome, absl::Duration start, absl::Duration end);
  RollCalls roll_calls() const;

 private:
  mutable Mutex mutex_;
  std::map<std::string, absl::flat_hash_set<std::string>> by_ring_ ABSL_GUARDED_BY(mutex_);
  RollCalls roll_calls_ ABSL_GUARDED_BY(mutex_);
  bool is_asked_ ABSL_GUARDED_BY(mutex_) = false;
};

}  // namespace ringd
