#include "ring/handover/text.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "base/duration.h"
#include "base/text.h"
#include "ring/config/spelling.h"

namespace ringd {
namespace {

using Status = v1::HandoverStatus;

bool IsCurrent(const v1::HandoverProgress& progress, const Status& handover) {
  return progress.id() == handover.id() && progress.phase() == handover.phase();
}

}  // namespace

std::string RoughDuration(absl::Duration duration) {
  return absl::FormatDuration(absl::Ceil(std::max(duration, absl::Seconds(1)), absl::Seconds(1)));
}

std::string DescribeProgress(const Status& handover, const v1::HandoverProgress& progress) {
  std::string text = EnumWord(Status::Phase_Name(handover.phase()));
  if (!IsCurrent(progress, handover) || handover.phase() == Status::PHASE_HOLDING) return text;
  if (handover.by_service()) {
    return absl::StrCat(text, ": waiting for ", Counted(progress.awaited_source_count(), "node"),
                        " to hand over, for at most ",
                        RoughDuration(FromProto(progress.time_left())));
  }
  const std::string share = absl::StrFormat("%d%%", static_cast<int>(progress.done_share() * 100));
  if (handover.phase() == Status::PHASE_MOVING) {
    absl::StrAppend(&text, ": ", Grouped(progress.copied_keys()), " of about ",
                    Counted(handover.key_count(), "key"), " copied (", share, ")");
  } else {
    absl::StrAppend(&text, ": ", share, " done");
  }
  if (progress.has_time_left())
    absl::StrAppend(&text, ", about ", RoughDuration(FromProto(progress.time_left())), " left");
  return text;
}

double OverallShare(const Status& handover, const v1::HandoverProgress& progress) {
  // Of the whole, at the default rate.
  constexpr double kScanning = 0.15;
  const double done = IsCurrent(progress, handover) ? progress.done_share() : 0;
  switch (handover.phase()) {
    case Status::PHASE_PREPARING:
      return kScanning * done;
    case Status::PHASE_HOLDING:
      return kScanning;
    case Status::PHASE_MOVING:
      return kScanning + (1 - 2 * kScanning) * done;
    default:
      return 1 - kScanning * (1 - done);
  }
}

std::string DescribeLoss(const Status& handover, const v1::HandoverProgress& progress) {
  if (handover.phase() == Status::PHASE_CLEANING) {
    return "no more values would be lost, but a source that cannot be reached would keep its old "
           "copies";
  }
  if (handover.by_service())
    return "the new owners would no longer be told where to fetch what has not been handed over";
  const uint64_t copied = IsCurrent(progress, handover) ? progress.copied_keys() : 0;
  const uint64_t left = handover.key_count() - std::min(copied, handover.key_count());
  return absl::StrCat("the values of up to ", Grouped(left), " of its ",
                      Counted(handover.key_count(), "key"),
                      " have not been copied, and would be deleted; so would the sources' copies ",
                      "of any that a target has lost");
}

std::string DescribeTrouble(const Status& ended) {
  std::vector<std::string> parts;
  if (ended.outcome() == Status::OUTCOME_REFUSED) {
    parts.push_back("was refused, and its edit is undone: " + ended.cause());
  } else if (ended.outcome() == Status::OUTCOME_CANCELLED) {
    parts.emplace_back("was cancelled, and its edit is undone");
  } else if (ended.outcome() == Status::OUTCOME_EXPIRED) {
    parts.push_back("has expired: " + ended.cause());
  } else if (ended.outcome() == Status::OUTCOME_ABANDONED) {
    parts.emplace_back("was abandoned, with any values that had not moved");
    if (!ended.cause().empty())
      parts.push_back(ended.cause() +
                      "; empty such a server before it is used again, or it may serve old values");
  }
  if (!ended.lost_sources().empty()) {
    parts.push_back(absl::StrCat("could not wait for ", absl::StrJoin(ended.lost_sources(), ", "),
                                 ", which went down with any values that had not moved"));
  }
  if (parts.empty()) return "";
  return absl::StrCat("the handover of version ", ended.start_version(), " ",
                      absl::StrJoin(parts, "; "));
}

}  // namespace ringd
