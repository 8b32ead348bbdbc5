#include "server/cluster/renewals.h"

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

}  // namespace ringd
