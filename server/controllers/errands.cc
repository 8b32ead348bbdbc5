#include "server/controllers/errands.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "base/log.h"

namespace ringd {
namespace {

constexpr size_t kMostAtOnce = 32;

}  // namespace

void Errands::KeepOnly(const std::set<std::string>& addresses) {
  std::erase_if(errands_, [&](const auto& errand) { return !addresses.contains(errand.first); });
}

std::set<std::string> Errands::Advance(absl::Duration now, const Start& start) {
  std::set<std::string> done;
  size_t running = 0;
  for (auto& [address, errand] : errands_) {
    if (errand.job != nullptr) Collect(address, errand, now);
    if (errand.is_done) done.insert(address);
    running += errand.job != nullptr;
  }
  for (auto& [address, errand] : errands_) {
    if (errand.is_done || errand.job != nullptr || now < errand.next_try) continue;
    if (++running > kMostAtOnce) break;
    errand.outcome = std::make_shared<Outcome>();
    errand.job = start(address, [outcome = errand.outcome](const absl::Status& status) {
      const MutexLock lock(outcome->mutex);
      outcome->status = status;
    });
  }
  return done;
}

void Errands::Collect(const std::string& address, Errand& errand, absl::Duration now) {
  const MutexLock lock(errand.outcome->mutex);
  if (!errand.outcome->status) return;
  const absl::Status& status = *errand.outcome->status;
  errand.job = nullptr;
  errand.is_done = status.ok();
  errand.next_try = now + absl::Seconds(1);
  if (!status.ok() && status != std::exchange(errand.last_failure, status)) {
    LogWarning(absl::StrCat("cannot ", verb_, " ", address, " yet: ", status.message()));
  }
}

}  // namespace ringd
