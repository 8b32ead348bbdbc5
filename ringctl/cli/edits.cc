#include "ringctl/cli/edits.h"

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "base/duration.h"
#include "base/text.h"
#include "ringctl/cli/describe.h"
#include "ringctl/cli/output.pb.h"

namespace ringd {
namespace {

constexpr int kNamedSubscribers = 20;

absl::Status WaitForSubscribers(Api& api, const v1::Position& position, absl::Time deadline) {
  v1::ListSubscribersRequest request;
  request.set_name(position.name());
  *request.mutable_behind() = position;
  Progress progress;
  while (true) {
    const auto listed = api.CallPaged<v1::ListSubscribersResponse>(request);
    // A replica that has just died stays listed for a few seconds.
    if (IsOutage(listed.status()) && absl::Now() < deadline) {
      absl::SleepFor(absl::Milliseconds(200));
      continue;
    }
    RINGD_RETURN_IF_ERROR(
        WithContext("the change is made, but it is unknown who has it", listed.status()));
    const v1::ListSubscribersResponse& behind = *listed;
    const int count = behind.subscribers_size();
    if (count == 0) return absl::OkStatus();
    progress.Show("waiting for " + Counted(count, "subscriber"));
    if (absl::Now() < deadline) {
      absl::SleepFor(absl::Milliseconds(50));
      continue;
    }
    std::string message = absl::StrCat("the change is made, but version ", position.version(),
                                       " of ", position.name(), " has not been applied by");
    for (int i = 0; i < std::min(count, kNamedSubscribers); ++i) {
      const v1::Subscriber& late = behind.subscribers(i);
      absl::StrAppend(&message, i > 0 ? ", " : " ", Quote(late.name()), " at ", late.address());
    }
    if (count > kNamedSubscribers)
      absl::StrAppend(&message, " and ", count - kNamedSubscribers, " more");
    return absl::DeadlineExceededError(message);
  }
}

}  // namespace

absl::Status ReportResults(Invocation& invocation, const std::vector<v1::EditResult>& results,
                           bool as_list) {
  ctl::Results list;
  for (const v1::EditResult& result : results) {
    if (!invocation.json()) {
      PrintResult(result);
    } else if (as_list) {
      *list.add_results() = result;
    } else {
      PrintJson(result);
    }
    for (const std::string& warning : result.warnings()) {
      Warn(absl::StrCat(result.name(), ": ", warning));
    }
  }
  if (invocation.json() && as_list) PrintJson(list);
  if (!invocation.Has("--wait") || invocation.Has("--dry-run")) return absl::OkStatus();
  RINGD_RETURN_IF_ERROR(FlushOutput());
  RINGD_ASSIGN_OR_RETURN(const auto timeout, invocation.Duration("--timeout", absl::Seconds(10)));
  const absl::Time deadline = absl::Now() + FromProto(timeout);
  for (const v1::EditResult& result : results) {
    if (!result.has_position()) continue;
    RINGD_RETURN_IF_ERROR(WaitForSubscribers(invocation.api(), result.position(), deadline));
  }
  return absl::OkStatus();
}

}  // namespace ringd
