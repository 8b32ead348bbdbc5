#include "proxy/redis/info.h"

#include <algorithm>
#include <array>
#include <map>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "base/limits.h"
#include "base/release.h"
#include "base/text.h"
#include "net/redis_replies.h"

namespace ringd::proxy::redis {
namespace {

uint64_t NumberOf(absl::string_view text) { return ParseWholeNumber(text).value_or(0); }

std::vector<uint64_t> PartsOf(absl::string_view version) {
  std::vector<uint64_t> parts;
  for (const absl::string_view part : absl::StrSplit(version, '.')) parts.push_back(NumberOf(part));
  return parts;
}

class Fleet {
 public:
  explicit Fleet(absl::Span<const std::string> nodes) {
    for (const std::string& node : nodes) {
      const resp::Fields fields = resp::InfoFields(node);
      for (const auto& [name, value] : fields) values_[name].push_back(value);
      for (const auto& [number, counts] : resp::InfoKeyspace(fields)) {
        databases_[number].keys += counts.keys;
        databases_[number].expires += counts.expires;
      }
    }
  }

  std::string Sums(std::initializer_list<absl::string_view> names) {
    std::string lines;
    for (const absl::string_view name : names)
      absl::StrAppend(&lines, name, ":", Sum(name), "\r\n");
    return lines;
  }

  // The earliest, whose commands all the nodes have.
  absl::string_view Version() {
    const std::vector<absl::string_view>& all = values_["redis_version"];
    return all.empty() ? kRedisVersion : *std::ranges::min_element(all, {}, PartsOf);
  }

  std::string Memory() {
    const bool has_no_limit = std::ranges::count(values_["maxmemory"], "0") > 0;
    // The one that evicts most freely, since libraries ask in order to know what they may lose.
    absl::string_view policy = "noeviction";
    for (const absl::string_view one : values_["maxmemory_policy"]) {
      if (policy == "noeviction" || absl::StartsWith(one, "allkeys")) policy = one;
    }
    return absl::StrCat(Sums({"used_memory", "used_memory_rss", "used_memory_peak"}),
                        absl::StrFormat("used_memory_human:%.2fM\r\n",
                                        static_cast<double>(Sum("used_memory")) / kMiB),
                        "maxmemory:", has_no_limit ? 0 : Sum("maxmemory"),
                        "\r\nmaxmemory_policy:", policy, "\r\n");
  }

  std::string Keyspace() const {
    std::string lines;
    for (const auto& [number, counts] : databases_)
      absl::StrAppend(&lines, "db", number, ":keys=", counts.keys, ",expires=", counts.expires,
                      ",avg_ttl=0\r\n");
    return lines;
  }

 private:
  uint64_t Sum(absl::string_view name) {
    uint64_t sum = 0;
    for (const absl::string_view value : values_[name]) sum += NumberOf(value);
    return sum;
  }

  // By field, those of the nodes that have it.
  std::map<absl::string_view, std::vector<absl::string_view>> values_;
  std::map<uint64_t, resp::KeyCounts> databases_;
};

bool IsWanted(absl::string_view section, Words sections) {
  return sections.empty() || std::ranges::any_of(sections, [&](absl::string_view asked) {
           return std::ranges::any_of(
               std::array<absl::string_view, 4>{section, "default", "all", "everything"},
               [&](absl::string_view name) { return absl::EqualsIgnoreCase(asked, name); });
         });
}

}  // namespace

std::string MergeInfo(absl::Span<const std::string> nodes, Words sections, int64_t uptime_seconds) {
  Fleet fleet(nodes);
  const std::pair<absl::string_view, std::string> all[] = {
      {"Server", absl::StrCat("redis_version:", fleet.Version(),
                              "\r\nredis_mode:standalone\r\nringproxy_version:", kRelease,
                              "\r\nuptime_in_seconds:", uptime_seconds,
                              "\r\nuptime_in_days:", uptime_seconds / 86400, "\r\n")},
      {"Clients", fleet.Sums({"connected_clients", "blocked_clients"})},
      {"Memory", fleet.Memory()},
      {"Persistence", "loading:0\r\n"},
      {"Stats", fleet.Sums({"total_commands_processed", "instantaneous_ops_per_sec", "expired_keys",
                            "evicted_keys", "keyspace_hits", "keyspace_misses"})},
      {"Replication", "role:master\r\nconnected_slaves:0\r\n"},
      {"Cluster", "cluster_enabled:0\r\n"},
      {"Keyspace", fleet.Keyspace()},
  };
  std::string text;
  for (const auto& [section, lines] : all) {
    if (IsWanted(section, sections))
      absl::StrAppend(&text, text.empty() ? "" : "\r\n", "# ", section, "\r\n", lines);
  }
  return text;
}

}  // namespace ringd::proxy::redis
