#include "proxy/stats/report.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "base/release.h"
#include "base/text.h"
#include "net/metrics_page.h"

namespace ringd::proxy {
namespace {

constexpr Metric kBuild = {"ringproxy_build_info", kGauge,
                           "Always 1; the label names the release."};
constexpr Metric kSettled = {"ringproxy_handover_settled_keys_total", kCounter,
                             "Moving keys that were fetched for a command, ahead of its use."};
constexpr Metric kHotHits = {"ringproxy_hot_cache_hits_total", kCounter,
                             "Reads of hot keys that took no request of their own."};
constexpr Metric kHotBytes = {"ringproxy_hot_cache_bytes", kGauge,
                              "Memory that counts towards --hot-cache-size."};
constexpr Metric kClients = {"ringproxy_clients", kGauge, "Open connections from clients."};
constexpr Metric kVersion = {"ringproxy_ring_version", kGauge, "The version being followed."};
constexpr Metric kStaleness = {"ringproxy_staleness_seconds", kGauge,
                               "Time since the ring was last known to be current."};
constexpr Metric kFenced = {"ringproxy_fenced", kGauge,
                            "1 while the proxy's ring is behind the fence on the nodes."};
constexpr Metric kBuffers = {"ringproxy_buffer_bytes", kGauge,
                             "Memory that counts towards --max-buffers."};

// The metrics of a CommandStats, in the order of AddStats.
using StatsMetrics = std::array<Metric, 7>;

constexpr StatsMetrics kOfClass = {{
    {"ringproxy_class_commands_total", kCounter, "Commands, by the class of their first key."},
    {"ringproxy_class_hits_total", kCounter, "Reads that found something."},
    {"ringproxy_class_misses_total", kCounter, "Reads that found nothing."},
    {"ringproxy_class_errors_total", kCounter, "Commands that got an error."},
    {"ringproxy_class_request_bytes_total", kCounter, "Bytes of commands."},
    {"ringproxy_class_reply_bytes_total", kCounter, "Bytes of replies."},
    {"ringproxy_class_duration_seconds", kHistogram, "Time from a command to its reply."},
}};

constexpr StatsMetrics kOfNode = {{
    {"ringproxy_node_commands_total", kCounter, "Commands, and parts of commands, for the node."},
    {"ringproxy_node_hits_total", kCounter, "Reads that found something."},
    {"ringproxy_node_misses_total", kCounter, "Reads that found nothing."},
    {"ringproxy_node_errors_total", kCounter,
     "Commands that got an error, or did not reach the node."},
    {"ringproxy_node_request_bytes_total", kCounter, "Bytes of commands."},
    {"ringproxy_node_reply_bytes_total", kCounter, "Bytes of replies."},
    {"ringproxy_node_duration_seconds", kHistogram, "Time from a command to its reply."},
}};

void AddStats(const StatsMetrics& metrics, const MetricsPage::Labels& labels,
              const CommandStats& stats, MetricsPage& page) {
  const Metric* metric = metrics.data();
  for (const uint64_t count : {stats.commands, stats.hits, stats.misses, stats.errors,
                               stats.request_bytes, stats.reply_bytes}) {
    page.Add(*metric++, labels, static_cast<double>(count));
  }
  prometheus::Histogram::BucketBoundaries bounds;
  for (const uint64_t bound : CommandStats::kLatencyMicroseconds)
    bounds.push_back(static_cast<double>(bound) / 1e6);
  prometheus::Histogram latency(bounds);
  latency.ObserveMultiple({stats.latencies.begin(), stats.latencies.end()},
                          static_cast<double>(stats.nanoseconds) / 1e9);
  page.Add(*metric, labels, latency);
}

// The keys with the highest values, as a JSON list.
std::string ListTop(const std::map<std::string, double>& values, absl::string_view field) {
  std::vector<std::pair<std::string, double>> top(values.begin(), values.end());
  std::stable_sort(top.begin(), top.end(),
                   [](const auto& a, const auto& b) { return a.second > b.second; });
  top.resize(std::min(top.size(), LargestKeys::kKept));
  const auto format = [&](std::string* out, const auto& key) {
    absl::StrAppend(out, R"({"key":")",
                    absl::StrReplaceAll(Printable(key.first), {{"\\", "\\\\"}, {"\"", "\\\""}}),
                    R"(",")", field, R"(":)", Decimal(key.second), "}");
  };
  return absl::StrCat("[", absl::StrJoin(top, ",", format), "]");
}

}  // namespace

std::string ReportMetrics(const std::string& name, const View& view, const ProcessStats& process,
                          const KeyClasses& classes, const std::vector<ThreadStats>& threads) {
  std::vector<CommandStats> of_class(classes.size());
  std::map<std::pair<std::string, std::string>, CommandStats> of_node;
  size_t clients = 0;
  uint64_t settled_keys = 0;
  uint64_t hot_hits = 0;
  size_t hot_bytes = 0;
  for (const ThreadStats& thread : threads) {
    for (size_t number = 0; number < of_class.size(); ++number)
      of_class[number] += thread.keys.classes[number];
    for (const auto& [node, stats] : thread.nodes) of_node[node] += stats;
    clients += thread.clients;
    hot_hits += thread.hot_cache_hits;
    hot_bytes += thread.hot_cache_bytes;
    settled_keys += thread.settled_keys;
  }

  MetricsPage page;
  page.Add(kBuild, {{"version", kRelease}}, 1);
  page.Add(kSettled, {{"ring", name}}, static_cast<double>(settled_keys));
  page.Add(kHotHits, {{"ring", name}}, static_cast<double>(hot_hits));
  page.Add(kHotBytes, {{"ring", name}}, static_cast<double>(hot_bytes));
  page.Add(kClients, {{"ring", name}}, static_cast<double>(clients));
  page.Add(kStaleness, {{"ring", name}}, absl::ToDoubleSeconds(process.staleness));
  page.Add(kBuffers, {{"ring", name}}, static_cast<double>(process.buffer_bytes));
  for (const auto& [ring, is_fenced] : process.is_fenced)
    page.Add(kFenced, {{"ring", ring}}, is_fenced ? 1 : 0);
  for (const v1::Position& position : view.positions()) {
    page.Add(kVersion, {{"ring", position.name()}}, static_cast<double>(position.version()));
  }
  for (size_t number = 0; number < of_class.size(); ++number) {
    AddStats(kOfClass, {{"ring", name}, {"class", classes.name(number)}}, of_class[number], page);
  }
  for (const auto& [node, stats] : of_node) {
    AddStats(kOfNode, {{"ring", name}, {"node", node.first}, {"address", node.second}}, stats,
             page);
  }
  return std::move(page).Text();
}

std::string ReportKeys(const std::vector<ThreadStats>& threads) {
  double total = 0;
  for (const ThreadStats& thread : threads) total += thread.keys.hot.total();
  std::map<std::string, double> shares;
  std::map<std::string, double> sizes;
  for (const ThreadStats& thread : threads) {
    for (const HotKeys::Hot& hot : thread.keys.hot.Top(LargestKeys::kKept))
      shares[hot.key] += hot.count / total;
    for (const auto& [key, bytes] : thread.keys.largest.keys()) {
      sizes[key] = std::max(sizes[key], static_cast<double>(bytes));
    }
  }
  return absl::StrCat(R"({"hottest":)", ListTop(shares, "share"), R"(,"largest":)",
                      ListTop(sizes, "bytes"), "}\n");
}

}  // namespace ringd::proxy
