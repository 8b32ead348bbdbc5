#include "server/metrics/report.h"

#include "base/release.h"
#include "ring/config/spelling.h"
#include "ring/table/node.h"

namespace ringd {
namespace {

constexpr Metric kBuild = {"ringd_build_info", kGauge, "Always 1; the label names the release."};
constexpr Metric kRequests = {"ringd_requests_total", kCounter, "Calls that have ended."};
constexpr Metric kLatency = {"ringd_request_duration_seconds", kHistogram,
                             "Time spent answering a call, without the network."};
constexpr Metric kKeys = {"ringd_lookup_keys_total", kCounter,
                          "Keys looked up; UNAVAILABLE ones had no live owner."};
constexpr Metric kBatchSize = {"ringd_batch_size_keys", kHistogram, "Keys in a BatchLookup."};
constexpr Metric kVersion = {"ringd_ring_version", kGauge, "The version being served."};
constexpr Metric kVersions = {"ringd_ring_changes_total", kCounter, "Versions made."};
constexpr Metric kMoved = {"ringd_keys_moved_ratio_total", kCounter,
                           "Sum of the shares of keys that changes moved."};
constexpr Metric kChurn = {"ringd_membership_changes_total", kCounter,
                           "Nodes that joined, left or changed."};
constexpr Metric kNodes = {"ringd_ring_nodes", kGauge, "Nodes in each state."};
constexpr Metric kPeak = {"ringd_ring_peak_over_fair_ratio", kGauge,
                          "The busiest node's share over its fair share."};
constexpr Metric kNodeLookups = {"ringd_node_lookups_total", kCounter,
                                 "Keys looked up that the node owned."};
constexpr Metric kNodeWeight = {"ringd_node_weight", kGauge, "The node's present weight."};
constexpr Metric kNodeShare = {"ringd_node_share_ratio", kGauge,
                               "The share of keys that the node owns."};
constexpr Metric kNodeLive = {"ringd_node_live", kGauge, "1 if the node takes keys, else 0."};
constexpr Metric kSubscribers = {"ringd_subscribers", kGauge, "Open Watch calls."};
constexpr Metric kLag = {"ringd_subscriber_lag_versions", kGauge,
                         "How far the slowest subscriber is behind."};
constexpr Metric kClasses = {"ringd_key_class_lookups_total", kCounter,
                             "Keys looked up, by class."};
constexpr Metric kProbes = {"ringd_health_checks_total", kCounter, "Probes of nodes."};
constexpr Metric kBlocked = {"ringd_health_ejections_blocked", kGauge,
                             "Nodes that fail their checks, and that max_down keeps in the ring."};
constexpr Metric kStalled = {"ringd_stalled_work", kGauge,
                             "1 on the leader for each kind of automatic work that is stuck."};
constexpr Metric kConfirmed = {"ringd_store_last_confirmed_timestamp_seconds", kGauge,
                               "When the server last heard from its store."};

void ReportCalls(const std::string& ring, Counters& counters, MetricsPage& page) {
  counters.ForEachMethod([&](const std::string& name, const MethodCounters& method) {
    const auto labels = [&](absl::StatusCode code) -> MetricsPage::Labels {
      return {{"ring", ring}, {"method", name}, {"status", absl::StatusCodeToString(code)}};
    };
    for (size_t code = 0; code < method.calls.size(); ++code) {
      const uint64_t calls = method.calls[code].value();
      if (calls > 0 || (code == 0 && !ring.empty())) {
        page.Add(kRequests, labels(static_cast<absl::StatusCode>(code)), calls);
      }
    }
    page.Add(kLatency, {{"ring", ring}, {"method", name}}, method.latency);
    if (!ring.empty() && (&method == &counters.lookup || &method == &counters.batch_lookup)) {
      page.Add(kKeys, labels(absl::StatusCode::kOk), method.keys_answered.value());
      page.Add(kKeys, labels(absl::StatusCode::kUnavailable), method.keys_without_owner.value());
    }
  });
  page.Add(kBatchSize, {{"ring", ring}}, counters.batch_size);
}

// A series that starts at 1 hides its first step from rate(), so the usual ones start at 0.
bool IsUsual(v1::Change::Cause cause, Churn churn) {
  const bool is_health = churn == Churn::kDown || churn == Churn::kUp;
  if (cause == v1::Change::CAUSE_LEASE) {
    return is_health || churn == Churn::kAdded || churn == Churn::kRemoved;
  }
  return cause == v1::Change::CAUSE_EDIT || (cause == v1::Change::CAUSE_HEALTH && is_health);
}

void ReportChanges(const std::string& ring, const Counters& counters, MetricsPage& page) {
  for (int number = 1; number < v1::Change::Cause_ARRAYSIZE; ++number) {
    const auto cause = static_cast<v1::Change::Cause>(number);
    const std::string word = EnumWord(v1::Change::Cause_Name(cause));
    const CauseCounters& counted = counters.causes[number];
    page.Add(kVersions, {{"ring", ring}, {"cause", word}}, counted.versions.value());
    page.Add(kMoved, {{"ring", ring}, {"cause", word}}, counted.moved_share.Value());
    for (size_t churn = 0; churn < kChurnNames.size(); ++churn) {
      if (counted.nodes[churn].value() > 0 || IsUsual(cause, static_cast<Churn>(churn))) {
        page.Add(kChurn, {{"ring", ring}, {"cause", word}, {"change", kChurnNames[churn]}},
                 counted.nodes[churn].value());
      }
    }
  }
}

void ReportNodes(const std::string& name, const RingVersion& entry, MetricsPage& page) {
  const Table& table = entry.served().table();
  size_t drained = 0;
  for (const Member& member : entry.served().members()) {
    const v1::TableNode& node = table.node(member.index);
    const MetricsPage::Labels labels = {{"ring", name}, {"node", node.name()}};
    page.Add(kNodeLookups, labels, entry.lookups_of(member.index).value());
    page.Add(kNodeWeight, labels, static_cast<double>(member.milliweight) / kMilli);
    page.Add(kNodeShare, labels, entry.shares()[member.index]);
    page.Add(kNodeLive, labels, table.is_live(member.index));
    drained += node.state() == v1::TableNode::STATE_DRAINED;
  }
  page.Add(kNodes, {{"ring", name}, {"state", "live"}}, table.live_count());
  page.Add(kNodes, {{"ring", name}, {"state", "drained"}}, drained);
  page.Add(kNodes, {{"ring", name}, {"state", "down"}},
           table.nodes().size() - table.live_count() - drained);
  page.Add(kPeak, {{"ring", name}}, entry.PeakOverFair());
}

void ReportHealth(const std::string& ring, const Counters& counters, MetricsPage& page) {
  for (size_t result = 0; result < kProbeResultNames.size(); ++result) {
    page.Add(kProbes, {{"ring", ring}, {"result", kProbeResultNames[result]}},
             counters.probes[result].value());
  }
  page.Add(kBlocked, {{"ring", ring}}, counters.ejections_blocked);
}

}  // namespace

void ReportMetrics(const Registry& registry, const Subscribers& subscribers, MetricsPage& page) {
  page.Add(kBuild, {{"version", kRelease}}, 1);
  page.Add(kConfirmed, {}, absl::ToDoubleSeconds(registry.confirmed_at() - absl::UnixEpoch()));
  const std::shared_ptr<const Catalog> catalog = registry.catalog();
  ReportCalls("", catalog->CountersOf(nullptr), page);
  std::map<std::string, Subscribers::Summary> watching = subscribers.Summarize(*catalog);
  for (const auto& [name, entry] : catalog->entries()) {
    ReportCalls(name, entry->counters(), page);
    ReportChanges(name, entry->counters(), page);
    page.Add(kVersion, {{"ring", name}}, entry->position().version());
    page.Add(kSubscribers, {{"ring", name}}, watching[name].count);
    page.Add(kLag, {{"ring", name}}, watching[name].greatest_lag);
    if (entry->ring() == nullptr) continue;
    ReportNodes(name, *entry, page);
    if (entry->ring()->spec().has_health()) ReportHealth(name, entry->counters(), page);
    for (const auto& [key_class, count] : entry->counters().keys.Classes()) {
      page.Add(kClasses, {{"ring", name}, {"class", key_class}}, count);
    }
  }
}

void ReportStalls(const Stalls::ByRing& stalls, MetricsPage& page) {
  for (const auto& [ring, list] : stalls) {
    for (const v1::Stall& stall : list)
      page.Add(kStalled, {{"ring", ring}, {"work", stall.work()}}, 1);
  }
}

}  // namespace ringd
