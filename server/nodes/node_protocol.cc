#include "server/nodes/node_protocol.h"

#include <algorithm>

#include "absl/strings/str_cat.h"

namespace ringd {
namespace {

// A few strays, such as a monitor's own key, say nothing however small the sample.
constexpr size_t kMaxStrays = 4;
constexpr double kMaxStrayShare = 0.25;

}  // namespace

void CacheProtocol::CheckSample(const std::vector<std::string>& sample,
                                const NodeClient::Cleanup& cleanup) {
  if (cleanup.is_expected == nullptr) return;
  const size_t strays =
      sample.size() - std::count_if(sample.begin(), sample.end(), cleanup.is_expected);
  if (strays <= kMaxStrays || strays <= kMaxStrayShare * sample.size()) return;
  connection_.Fail(absl::FailedPreconditionError(
      absl::StrCat(strays, " of a sample of ", sample.size(),
                   " of its keys are not where the ring puts them, so nothing is deleted; do its "
                   "clients hash the very keys that they store, by this ring?")));
}

void CacheProtocol::CheckNotAhead(uint64_t number) {
  if (number <= connection_.target().fence) return;
  connection_.Fail(absl::FailedPreconditionError(
      absl::StrCat("it has a later fence than the ring, ", number, " against ",
                   connection_.target().fence, "; does another ringd manage it?")));
}

}  // namespace ringd
