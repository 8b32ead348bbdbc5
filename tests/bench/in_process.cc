// Times lookups with no RPC, on 100 nodes: ringd's under a profile, one key at a time or in a
// batch, or libmemcached's weighted ketama.

#include <libmemcached/memcached.h>

#include "absl/strings/str_cat.h"
#include "ring/ring.h"
#include "tests/bench/measuring.h"

namespace ringd::bench {
namespace {

constexpr int kNodes = 100;
constexpr int kKeys = 100'000;
constexpr int kPort = 11211;
constexpr double kSeconds = 0.2;

using Keys = absl::Span<const absl::string_view>;

// Only text to hash: neither side connects to it.
std::string Host(int node) { return absl::StrCat("n", node, ".example"); }
uint32_t Weight(int node) { return 1 + node % 3; }

// Prints the median of many passes over the keys.
template <typename FindOwners>
void Time(FindOwners find_owners) {
  const std::vector<std::string> texts = MakeKeys(kKeys);
  const std::vector<absl::string_view> keys(texts.begin(), texts.end());
  std::vector<NodeIndex> owners(keys.size());
  std::vector<double> passes;
  for (const double until = Now() + kSeconds; Now() < until;) {
    const double start = Now();
    find_owners(keys, owners.data());
    passes.push_back(Now() - start);
  }
  for (int node = 0; node < kNodes; ++node) {
    Require(std::count(owners.begin(), owners.end(), node) > 0, "a node has no key");
  }
  PrintFigures({{"ns_per_key", Quantile(passes, 0.5) / kKeys * 1e9}});
}

void TimeLibmemcached() {
  memcached_st* const client = memcached_create(nullptr);
  Require(memcached_success(memcached_behavior_set(client, MEMCACHED_BEHAVIOR_KETAMA_WEIGHTED, 1)),
          "libmemcached has no weighted ketama");
  for (int node = 0; node < kNodes; ++node) {
    Require(memcached_success(
                memcached_server_add_with_weight(client, Host(node).c_str(), kPort, Weight(node))),
            "libmemcached refused a server");
  }
  Time([&](Keys keys, NodeIndex* owners) {
    for (const auto key : keys) *owners++ = memcached_generate_hash(client, key.data(), key.size());
  });
  memcached_free(client);
}

void TimeRingd(const std::string& profile, bool in_a_batch) {
  v1::Ring spec;
  spec.set_name("r");
  spec.set_profile(profile);
  for (int node = 0; node < kNodes; ++node) {
    v1::Node& added = *spec.add_nodes();
    added.set_address(absl::StrCat(Host(node), ":", kPort));
    added.set_weight(Weight(node));
  }
  const Ring ring = ValueOf(Ring::Create(spec));
  const Table& table = ring.table();
  Time([&](Keys keys, NodeIndex* owners) {
    if (in_a_batch) return table.Owners(keys, owners);
    for (const auto key : keys) *owners++ = table.Owner(key);
  });
}

}  // namespace
}  // namespace ringd::bench

int main(int argc, char** argv) {
  const std::string way = argc > 1 ? argv[1] : "";
  if (argc == 2 && way == "libmemcached") {
    ringd::bench::TimeLibmemcached();
    return 0;
  }
  ringd::bench::Require(argc == 3 && (way == "single" || way == "batch"),
                        "usage: in_process libmemcached | single PROFILE | batch PROFILE");
  ringd::bench::TimeRingd(argv[2], way == "batch");
}
