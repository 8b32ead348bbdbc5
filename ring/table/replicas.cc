#include "ring/table/replicas.h"

#include <algorithm>
#include <bitset>

#include "absl/container/flat_hash_map.h"
#include "absl/container/inlined_vector.h"
#include "base/limits.h"

namespace ringd {

// Takes candidates until no later one could change the answer.
class ReplicaFinder::Choice {
 public:
  Choice(const ReplicaFinder& finder, size_t wanted)
      : finder_(finder),
        wanted_(std::min(wanted, finder.node_count_)),
        wanted_zones_(std::min(wanted, finder.zone_count_)) {}

  bool is_settled() const {
    return firsts_.size() >= wanted_zones_ && firsts_.size() + others_.size() >= wanted_;
  }

  bool would_take(NodeIndex node) const { return !offered_[node] && finder_.table_.is_live(node); }

  void Offer(NodeIndex node) {
    if (!would_take(node)) return;
    offered_[node] = true;
    const NodeIndex zone = finder_.zones_[node];
    (zones_met_[zone] ? others_ : firsts_).push_back(node);
    zones_met_[zone] = true;
  }

  void CopyTo(absl::Span<NodeIndex> replicas) {
    firsts_.insert(firsts_.end(), others_.begin(), others_.end());
    std::copy_n(firsts_.begin(), std::min(firsts_.size(), replicas.size()), replicas.begin());
  }

 private:
  const ReplicaFinder& finder_;
  const size_t wanted_;
  const size_t wanted_zones_;
  std::bitset<kMaxNodes> offered_;
  std::bitset<kMaxNodes> zones_met_;
  absl::InlinedVector<NodeIndex, 16> firsts_;
  absl::InlinedVector<NodeIndex, 16> others_;
};

ReplicaFinder::ReplicaFinder(const Table& table) : table_(table), entries_(table.nodes().size()) {
  const absl::Span<const NodeIndex> owners = table.layout().owners();
  for (size_t entry = 0; entry < owners.size(); ++entry) {
    if (table.is_live(owners[entry])) entries_[owners[entry]].push_back(entry);
  }
  absl::flat_hash_map<absl::string_view, NodeIndex> first_in_zone;
  std::bitset<kMaxNodes> zones;
  for (size_t node = 0; node < entries_.size(); ++node) {
    const std::string& zone = table.node(node).zone();
    zones_.push_back(zone.empty() ? node : first_in_zone.try_emplace(zone, node).first->second);
    if (entries_[node].empty()) continue;
    ++node_count_;
    zones[zones_.back()] = true;
  }
  zone_count_ = zones.count();
}

void ReplicaFinder::Find(absl::string_view key, absl::Span<NodeIndex> replicas) const {
  std::fill(replicas.begin(), replicas.end(), kNoNode);
  const NodeIndex owner = table_.Owner(key);
  if (owner == kNoNode) return;
  Choice choice(*this, replicas.size());
  choice.Offer(owner);

  Attempts attempts(table_, key);
  const size_t start = attempts.entry();
  if (table_.rules().detour() != v1::Rules::DETOUR_WALK) {
    while (!choice.is_settled() && attempts.Advance()) choice.Offer(attempts.node());
  }
  // A walk to a very light node or zone could pass a million entries, so it stops at about what a
  // search of each node's own entries costs.
  const Layout& layout = table_.layout();
  size_t entry = start;
  for (size_t steps = 16 * entries_.size(); steps > 0 && !choice.is_settled(); --steps) {
    choice.Offer(layout.owners()[entry]);
    entry = layout.Next(entry);
  }
  if (!choice.is_settled()) OfferTheRest(start, choice);
  choice.CopyTo(replicas);
}

void ReplicaFinder::OfferTheRest(size_t start, Choice& choice) const {
  const size_t size = table_.layout().size();
  std::vector<std::pair<size_t, NodeIndex>> by_distance;
  for (size_t node = 0; node < entries_.size(); ++node) {
    const std::vector<uint32_t>& entries = entries_[node];
    if (entries.empty() || !choice.would_take(node)) continue;
    const auto next = std::upper_bound(entries.begin(), entries.end(), start);
    const size_t distance =
        table_.layout().is_backward()
            ? start + size - (next == entries.begin() ? entries.back() : *(next - 1))
            : size - start + (next == entries.end() ? entries.front() : *next);
    by_distance.emplace_back(distance % size, node);
  }
  std::sort(by_distance.begin(), by_distance.end());
  for (const auto& [distance, node] : by_distance) choice.Offer(node);
}

}  // namespace ringd
