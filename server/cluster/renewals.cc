#include "server/cluster/renewals.h"

#include <utility>

namespace ringd {

void Renewals::Note(const std::string& ring, const std::string& lease_id) {
  const MutexLock lock(mutex_);
  by_ring_[ring].insert(lease_id);
}

absl::flat_hash_set<std::string> Renewals::Take(const std::string& ring) {
  const MutexLock lock(mutex_);
  auto taken = by_ring_.extract(ring);
  return taken.empty() ? absl::flat_hash_set<std::string>() : std::move(taken.mapped());
}

void Renewals::RequireRollCalls() {
  const MutexLock lock(mutex_);
  roll_calls_.passed_at = -absl::InfiniteDuration();
}

void Renewals::AskForRollCall() {
  const MutexLock lock(mutex_);
  is_asked_ = true;
}

bool Renewals::TakeRollCallRequest() {
  const MutexLock lock(mutex_);
  return std::exchange(is_asked_, false);
}

void Renewals::NoteRollCall(const absl::Status& outcome, absl::Duration start, absl::Duration end) {
  const MutexLock lock(mutex_);
  roll_calls_.last_outcome = outcome;
  if (outcome.ok()) {
    roll_calls_.passed_at = start;
  } else {
    roll_calls_.failed_at = end;
  }
}

Renewals::RollCalls Renewals::roll_calls() const {
  const MutexLock lock(mutex_);
  return roll_calls_;
}

}  // namespace ringd
