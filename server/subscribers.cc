#include "server/subscribers.h"

#include "absl/strings/str_cat.h"
#include "ring/text.h"

namespace ringd {

absl::StatusOr<uint64_t> Subscribers::Add(const v1::WatchRequest& request) {
  const MutexLock lock(mutex_);
  if (by_id_.size() >= limit_) {
    return absl::ResourceExhaustedError(
        absl::StrCat("the server is at its limit of ", Counted(limit_, "subscriber")));
  }
  by_id_[++last_id_] = request.ring();
  return last_id_;
}

void Subscribers::Remove(uint64_t id) {
  const MutexLock lock(mutex_);
  by_id_.erase(id);
}

std::map<std::string, size_t> Subscribers::CountByName() const {
  const MutexLock lock(mutex_);
  std::map<std::string, size_t> counts;
  for (const auto& [id, name] : by_id_) ++counts[name];
  return counts;
}

}  // namespace ringd
