#include "server/cluster/stalls.h"

#include <algorithm>
#include <utility>

#include "base/duration.h"
#include "base/text.h"

namespace ringd {

void Stalls::Set(const std::string& ring, const std::string& work, const std::string& cause,
                 absl::Time now) {
  const MutexLock lock(mutex_);
  std::vector<v1::Stall>& stalls = all_[ring];
  auto stall = std::find_if(stalls.begin(), stalls.end(),
                            [&](const v1::Stall& one) { return one.work() == work; });
  if (stall == stalls.end()) {
    stall = stalls.emplace(stall);
    stall->set_work(work);
    *stall->mutable_start_time() = ToProto(now);
  }
  stall->set_cause(Printable(cause));
  if (cause.empty()) stalls.erase(stall);
  if (stalls.empty()) all_.erase(ring);
}

void Stalls::Forget(const std::string& ring) {
  const MutexLock lock(mutex_);
  all_.erase(ring);
}

void Stalls::Replace(ByRing all) {
  const MutexLock lock(mutex_);
  all_ = std::move(all);
}

std::vector<v1::Stall> Stalls::Of(const std::string& ring) const {
  const MutexLock lock(mutex_);
  const auto found = all_.find(ring);
  return found != all_.end() ? found->second : std::vector<v1::Stall>();
}

Stalls::ByRing Stalls::All() const {
  const MutexLock lock(mutex_);
  return all_;
}

}  // namespace ringd
