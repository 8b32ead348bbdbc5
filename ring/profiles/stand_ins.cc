#include "ring/profiles/stand_ins.h"

#include <algorithm>
#include <array>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "base/bytes.h"
#include "ring/hash/xxh3.h"

namespace ringd {
namespace {

// How far over its part a survivor may be before the walk counts as uneven.
constexpr double kMaxOverload = 1.04;

// With nearly all nodes masked, an arc that has found no stand-in by then is left to the walk.
constexpr uint32_t kMaxDraws = 64;

// By node: whether it is masked, and its walk would overload another.
std::vector<bool> FindUneven(absl::Span<const NodeIndex> homes,
                             const std::vector<bool>& is_masked) {
  std::vector<double> held(is_masked.size());
  absl::flat_hash_map<std::pair<NodeIndex, NodeIndex>, double> handed;
  for (size_t start = 0, end = 0; start < homes.size(); start = end) {
    const NodeIndex owner = homes[start];
    while (end < homes.size() && homes[end] == owner) ++end;
    held[owner] += static_cast<double>(end - start);
    const NodeIndex next = homes[end % homes.size()];
    if (is_masked[owner] && next != owner)
      handed[{owner, next}] += static_cast<double>(end - start);
  }
  std::vector<bool> is_uneven(is_masked.size());
  const auto total = static_cast<double>(homes.size());
  for (const auto& [nodes, arcs] : handed) {
    const auto [from, to] = nodes;
    const double even = held[to] * total / (total - held[from]);
    if (held[to] + arcs > kMaxOverload * even) is_uneven[from] = true;
  }
  return is_uneven;
}

}  // namespace

std::optional<std::vector<NodeIndex>> SpreadStandIns(absl::Span<const NodeIndex> homes,
                                                     const std::vector<bool>& is_masked) {
  const auto has_any = [](const std::vector<bool>& flags) {
    return std::find(flags.begin(), flags.end(), true) != flags.end();
  };
  if (!has_any(is_masked)) return std::nullopt;
  const std::vector<bool> is_uneven = FindUneven(homes, is_masked);
  if (!has_any(is_uneven)) return std::nullopt;
  std::vector<NodeIndex> owners(homes.begin(), homes.end());
  for (uint32_t arc = 0; arc < owners.size(); ++arc) {
    if (!is_uneven[homes[arc]]) continue;
    // The owner of an arc drawn at random, so that each node's chance is its share.
    for (uint32_t draw = 0; draw < kMaxDraws; ++draw) {
      const std::array seed = {arc, draw};
      const NodeIndex drawn = homes[Xxh3(AsBytes(absl::MakeConstSpan(seed))) % homes.size()];
      if (is_masked[drawn]) continue;
      owners[arc] = drawn;
      break;
    }
  }
  return owners;
}

}  // namespace ringd
