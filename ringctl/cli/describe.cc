#include "ringctl/cli/describe.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "base/duration.h"
#include "base/size.h"
#include "base/text.h"
#include "ring/config/change_text.h"
#include "ring/config/spelling.h"
#include "ring/handover/text.h"
#include "ringctl/files/terminal.h"

namespace ringd {
namespace {

constexpr int kShownFlows = 10;

void PrintPlan(const v1::Plan& plan, absl::string_view move) {
  // A server of release 0.1.0 leaves that out.
  const bool servers_differ = plan.has_server_share() && plan.server_share() != plan.moved_share();
  if (servers_differ) {
    PrintLine(absl::StrCat("  ", plan.server_share() == 0 ? "none" : Percent(plan.server_share()),
                           " of the keys ", move, " to another server; by the nodes' names,"));
  }
  if (plan.moved_share() == 0) {
    return PrintLine(absl::StrCat("  no keys ", move, plan.later_share() > 0 ? " at once" : ""));
  }
  // That bound follows from changed weights, so it says nothing of levelling or a new profile.
  const std::string min =
      plan.least_share() > 0 ? "; the least possible is " + Percent(plan.least_share()) : "";
  PrintLine(absl::StrCat("  ", plan.sample_size() > 0 ? "about " : "", Percent(plan.moved_share()),
                         " of the keys ", move, min));
  Columns flows({"FROM", "TO", ">SHARE"});
  const int shown = std::min(plan.flows_size(), kShownFlows);
  for (int i = 0; i < shown; ++i) {
    flows.Add({plan.flows(i).from(), plan.flows(i).to(), Percent(plan.flows(i).share())});
  }
  flows.Print("    ");
  if (const int rest = static_cast<int>(plan.flow_count()) - shown; rest > 0) {
    PrintLine(absl::StrCat("    and ", Counted(rest, "smaller flow")));
  }
}

const char* FateOf(v1::Cleanup::Kind kind) {
  if (kind == v1::Cleanup::KIND_SWEEP) return "swept of the keys that it loses";
  if (kind == v1::Cleanup::KIND_CLEAR) return "cleared of any old copies of the keys that it gains";
  return kind == v1::Cleanup::KIND_EMPTY ? "emptied" : "emptied when it returns";
}

void PrintEstimate(const v1::HandoverEstimate& estimate, absl::string_view will) {
  PrintLine(absl::StrCat("  about ", Counted(estimate.key_count(), "key"), " (",
                         RoughSize(estimate.byte_count()), ") ", will, " be handed over, in about ",
                         RoughDuration(FromProto(estimate.duration()))));
}

// Every server, however many there are.
void PrintCleanups(const v1::Plan& plan, absl::string_view will) {
  for (const v1::Cleanup& cleanup : plan.cleanups()) {
    PrintLine(absl::StrCat("  ", cleanup.address(), " (node ", cleanup.node(), ") ", will, " be ",
                           FateOf(cleanup.kind())));
  }
  if (plan.later_share() > 0)
    PrintLine(absl::StrCat("  ", Percent(plan.later_share()), " of the keys ", will,
                           " move once it is emptied"));
}

}  // namespace

std::string Describe(const v1::Trouble& trouble) {
  return absl::StrCat(trouble.node().empty() ? "" : "node " + trouble.node() + ": ",
                      trouble.summary(),
                      trouble.has_start_time() ? " since " + TimeOf(trouble.start_time()) : "",
                      trouble.detail().empty() ? "" : ": ", trouble.detail());
}

std::string CauseOf(const v1::Change& change) {
  return EnumWord(v1::Change::Cause_Name(change.cause()));
}

std::string TimeOf(const google::protobuf::Timestamp& time) {
  return absl::FormatTime("%Y-%m-%dT%H:%M:%SZ", FromProto(time), absl::UTCTimeZone());
}

void PrintResult(const v1::EditResult& result) {
  if (!result.has_change()) {
    return PrintLine(
        absl::StrCat(result.name(), ": unchanged at version ", result.position().version()));
  }
  const v1::Change& change = result.change();
  const bool is_dry_run = !change.has_position();
  if (is_dry_run) {
    PrintLine(absl::StrCat(result.name(), ": would change",
                           result.etag().empty() ? "" : " from etag ", result.etag()));
  } else if (result.has_position()) {
    PrintLine(absl::StrCat(result.name(), ": now at version ", result.position().version()));
  } else {
    PrintLine(absl::StrCat(result.name(), ": deleted"));
  }
  for (const std::string& phrase : Phrases(change, change.differences_size()))
    PrintLine("  " + phrase);
  if (!result.has_plan()) return;
  const bool hands_over = change.handover().phase() == v1::HandoverStatus::PHASE_PREPARING;
  const double first_share = hands_over ? change.handover().moved_share() : change.moved_share();
  const bool is_gradual = hands_over ? first_share + 1e-6 < result.plan().moved_share()
                                     : first_share != result.plan().moved_share();
  if (is_gradual) {
    PrintLine(absl::StrCat("  the first step ",
                           is_dry_run   ? "would move "
                           : hands_over ? "will move "
                                        : "moved ",
                           Percent(first_share), " of the keys; over all the steps,"));
  }
  PrintPlan(result.plan(), is_dry_run                 ? "would move"
                           : is_gradual || hands_over ? "will move"
                                                      : "moved");
  if (result.plan().has_handover())
    PrintEstimate(result.plan().handover(), is_dry_run ? "would" : "will");
  if (is_gradual && hands_over)
    PrintLine("  each step is a handover of its own, and --wait waits for the first");
  PrintCleanups(result.plan(), is_dry_run ? "would" : "will");
}

}  // namespace ringd
