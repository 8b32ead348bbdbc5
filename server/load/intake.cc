#include "server/load/intake.h"

#include <algorithm>
#include <set>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "base/duration.h"
#include "base/parsed_size.h"
#include "base/status.h"
#include "base/text.h"
#include "server/watch/capabilities.h"

namespace ringd {
namespace {

// A little under a heartbeat, so that each of those brings a report.
constexpr absl::Duration kInterval = absl::Milliseconds(1750);
constexpr absl::Duration kLeastInterval = absl::Milliseconds(500);
// A subscriber has then missed two reports.
constexpr absl::Duration kOverdue = absl::Seconds(7);
// In each interval, from all of a ring's subscribers on this server.
constexpr uint32_t kHashesWanted = 65'536;
constexpr uint32_t kMinHashes = 512;
constexpr uint32_t kMaxHashes = 8192;

// The name itself if it is a ring.
std::vector<std::string> RingsOf(const Catalog& catalog, const std::string& name) {
  const RingVersion* const entry = catalog.Find(name);
  if (entry == nullptr) return {};
  return entry->router() != nullptr ? entry->routed_rings() : std::vector{name};
}

}  // namespace

v1::LoadTerms LoadIntake::TermsFor(const Catalog& catalog, const std::string& name) const {
  v1::LoadTerms terms;
  *terms.mutable_interval() = ToProto(kInterval);
  terms.set_keys(pool_.keeps_key_stats());
  const std::vector<std::string> rings = RingsOf(catalog, name);
  for (const std::string& ring : rings) {
    const RingVersion* const entry = catalog.FindRing(ring);
    if (entry == nullptr || !entry->ring()->spec().has_rebalance()) continue;
    const MutexLock lock(mutex_);
    const uint32_t reporters = reporters_.contains(ring) ? reporters_.at(ring) : 0;
    // They are for each ring, and must all fit in one report.
    const uint32_t most = std::max<uint32_t>(2 * kMaxHashes / (rings.size() + 1), kMinHashes);
    terms.set_hash_count(std::clamp(kHashesWanted / (reporters + 1), kMinHashes, most));
    break;
  }
  return terms;
}

absl::Status LoadIntake::Report(const Catalog& catalog, absl::string_view wire,
                                absl::FunctionRef<bool(const std::string& ring)> may_steer) {
  if (wire.size() > kMaxReportBytes) {
    return absl::ResourceExhaustedError(
        absl::StrCat("the report is past the limit of ", kMaxReportBytes / kKiB, " KiB"));
  }
  v1::ReportLoadRequest request;
  RINGD_RETURN_IF_ERROR(ParseWithinLimit(wire, request));
  std::set<std::string> steered;
  const auto steers = [&](const std::string& watched) {
    for (const std::string& ring : RingsOf(catalog, watched)) {
      const RingVersion* const entry = catalog.FindRing(ring);
      if (entry != nullptr && entry->ring()->spec().has_rebalance() && may_steer(ring))
        steered.insert(ring);
    }
    return steered;
  };
  RINGD_ASSIGN_OR_RETURN(const Subscribers::Reporter reporter,
                         subscribers_.NoteReport(request.subscription_id(), clock_.Now(),
                                                 clock_.Elapsed(), kLeastInterval, steers));

  std::set<absl::string_view> seen;
  for (const v1::RingLoad& load : request.rings()) {
    RINGD_RETURN_IF_ERROR(CheckRingLoad(load));
    if (!seen.insert(load.ring()).second)
      return absl::InvalidArgumentError(
          absl::StrCat("ring ", Quote(load.ring()), " is listed twice"));
  }
  const RingVersion* const watched = catalog.Find(reporter.watching);
  const std::string service = ServiceOf(reporter.name);
  for (const v1::RingLoad& load : request.rings()) {
    const RingVersion* const entry = catalog.FindRing(load.ring());
    // A route may just have gone.
    if (entry == nullptr || watched == nullptr ||
        (entry != watched && !watched->RoutesTo(load.ring())))
      continue;
    pool_.Add(service, steered.contains(load.ring()), load, *entry,
              entry != watched ? reporter.watching : "");
  }
  return absl::OkStatus();
}

void LoadIntake::CutSlice(const Catalog& catalog) {
  std::map<std::string, peer::Coverage> coverage;
  const absl::Duration overdue = clock_.Elapsed() - kOverdue;
  const auto count = [&](const Subscribers::Reporting& one, const std::string& name) {
    peer::Coverage& counts = coverage[name];
    const bool steers = one.steered.contains(name);
    if ((one.description.capabilities().reports_load() || one.description.has_report_time()) &&
        one.heard_at >= overdue) {
      counts.set_reporting(counts.reporting() + 1);
      // One that has only just come is given the benefit of the doubt.
      if (steers || !one.description.has_report_time()) counts.set_steering(counts.steering() + 1);
      return;
    }
    counts.set_silent(counts.silent() + 1);
    if (steers) counts.set_late(counts.late() + 1);
    if (counts.silent_names_size() < LoadPool::kMaxSilentNames)
      counts.add_silent_names(one.description.name());
  };
  subscribers_.ForEachReporting(clock_.Elapsed(), [&](const Subscribers::Reporting& one) {
    const RingVersion* const watched = catalog.Find(one.description.watching());
    if (watched == nullptr || !RoutesTraffic(one.description.capabilities())) return;
    count(one, one.description.watching());
    for (const std::string& ring : watched->routed_rings()) count(one, ring);
  });
  pool_.Cut(catalog, &coverage);
  const MutexLock lock(mutex_);
  reporters_.clear();
  for (const auto& [name, counts] : coverage) reporters_[name] = counts.reporting();
}

}  // namespace ringd
