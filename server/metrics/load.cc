#include "server/metrics/load.h"

#include "server/load/summary.h"

namespace ringd {
namespace {

constexpr Metric kReported = {"ringd_node_reported_lookups_total", kCounter,
                              "Lookups of the node's keys that subscribers have reported."};
constexpr Metric kNodeLoad = {"ringd_node_load_per_second", kGauge,
                              "Recent lookups of the node's keys, reported or answered."};
constexpr Metric kOverFair = {"ringd_node_load_over_fair_ratio", kGauge,
                              "The node's share of those over its fair share."};
constexpr Metric kLoadPeak = {"ringd_ring_load_peak_over_fair_ratio", kGauge,
                              "That of the most overloaded node."};
constexpr Metric kHottest = {"ringd_ring_hottest_key_ratio", kGauge,
                             "The hottest key's share of the recent lookups."};
constexpr Metric kService = {"ringd_service_load_per_second", kGauge,
                             "Recent lookups, by the service that made them."};
constexpr Metric kOfBusiest = {"ringd_busiest_node_load_per_second", kGauge,
                               "The same for those that send most to the most overloaded node."};
constexpr Metric kReporters = {"ringd_load_subscribers", kGauge,
                               "Subscribers that route traffic, by whether they report it."};

// Of fewer in the window, the ratios say more of chance than of the ring.
constexpr double kMinLookupsForANode = 20;

void ReportRatios(const std::string& ring, const v1::GetKeyStatsResponse& stats,
                  MetricsPage& page) {
  const double lookups = stats.rate() * absl::ToDoubleSeconds(LoadPool::kWindow);
  if (stats.nodes().empty() || lookups < kMinLookupsForANode * stats.nodes_size()) return;
  for (const v1::NodeLoad& node : stats.nodes())
    page.Add(kOverFair, {{"ring", ring}, {"node", node.node()}}, node.over_fair());
  const v1::NodeLoad& busiest = stats.nodes(0);
  page.Add(kLoadPeak, {{"ring", ring}}, busiest.over_fair());
  for (const v1::ServiceLoad& service : busiest.services())
    page.Add(kOfBusiest, {{"ring", ring}, {"node", busiest.node()}, {"service", service.name()}},
             service.rate());
}

}  // namespace

void ReportLoad(const Catalog& catalog, const LoadPool& pool, MetricsPage& page) {
  const LoadPool::Window window = pool.window();
  for (const auto& [name, entry] : catalog.entries()) {
    if (entry->ring() == nullptr) continue;
    const v1::GetKeyStatsResponse stats = *SummarizeLoad(catalog, pool, window, name);
    LoadPool::Totals totals = pool.TotalsOf(name);
    for (const v1::NodeLoad& node : stats.nodes()) {
      const MetricsPage::Labels labels = {{"ring", name}, {"node", node.node()}};
      page.Add(kReported, labels, totals.reported_nodes[node.node()]);
      page.Add(kNodeLoad, labels, node.rate());
    }
    ReportRatios(name, stats, page);
    if (!stats.hot_keys().empty()) page.Add(kHottest, {{"ring", name}}, stats.hot_keys(0).share());
    for (const v1::ServiceLoad& service : stats.services())
      page.Add(kService, {{"ring", name}, {"service", service.name()}}, service.rate());
    page.Add(kReporters, {{"ring", name}, {"state", "reporting"}}, stats.reporting_count());
    page.Add(kReporters, {{"ring", name}, {"state", "silent"}}, stats.silent_count());
  }
}

}  // namespace ringd
