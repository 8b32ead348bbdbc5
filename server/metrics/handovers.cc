#include "server/metrics/handovers.h"

#include "base/duration.h"
#include "ring/config/spelling.h"
#include "ring/handover/text.h"
#include "ring/table/node.h"

namespace ringd {
namespace {

using Status = v1::HandoverStatus;

constexpr Metric kPhase = {"ringd_handover_phase", kGauge,
                           "1 for the phase that the ring's handover is in, else 0."};
constexpr Metric kProgress = {"ringd_handover_progress_ratio", kGauge,
                              "How far the handover under way is, over all its phases."};
constexpr Metric kStart = {"ringd_handover_start_timestamp_seconds", kGauge,
                           "When the handover under way began."};
constexpr Metric kEnded = {"ringd_handovers_total", kCounter, "Handovers that have ended."};
constexpr Metric kCopiedKeys = {"ringd_handover_copied_keys_total", kCounter,
                                "Keys whose values this server has sent to their new owners."};
constexpr Metric kBytes = {"ringd_handover_copied_bytes_total", kCounter,
                           "The size of those values."};

}  // namespace

void ReportHandovers(const Catalog& catalog, const ProgressBoard& progress, MetricsPage& page) {
  for (const auto& [name, entry] : catalog.entries()) {
    if (entry->ring() == nullptr || !entry->ring()->spec().has_handover()) continue;
    const v1::Ring& spec = entry->ring()->spec();
    const Status& handover = spec.status().handover();
    const Counters& counters = entry->counters();
    for (int phase = Status::PHASE_PREPARING; phase < Status::PHASE_ENDED; ++phase) {
      page.Add(kPhase, {{"ring", name}, {"phase", EnumWord(Status::Phase_Name(phase))}},
               handover.phase() == phase);
    }
    for (int outcome = Status::OUTCOME_DONE; outcome < Status::Outcome_ARRAYSIZE; ++outcome) {
      page.Add(kEnded, {{"ring", name}, {"outcome", EnumWord(Status::Outcome_Name(outcome))}},
               counters.handovers[outcome].value());
    }
    page.Add(kCopiedKeys, {{"ring", name}}, counters.handover_keys.value());
    page.Add(kBytes, {{"ring", name}}, counters.handover_bytes.value());
    if (!IsHandingOver(spec)) continue;
    page.Add(kProgress, {{"ring", name}}, OverallShare(handover, progress.Of(spec)));
    page.Add(kStart, {{"ring", name}},
             absl::ToDoubleSeconds(FromProto(handover.start_time()) - absl::UnixEpoch()));
  }
}

}  // namespace ringd
