// Where keys go between two versions of a ring. Nodes are matched by name.

#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "ring/ring.h"
#include "ringd/v1/change.pb.h"
#include "ringd/v1/table.pb.h"

namespace ringd {

v1::Plan MakePlan(const Ring& before, const Ring& after);

// Every pair of nodes between which keys move, as indexes into `before` and `after`.
struct NodePairs {
  std::vector<std::pair<NodeIndex, NodeIndex>> pairs;
  // Then a small flow may be missing.
  bool is_sampled = false;
};
NodePairs FlowsBetween(const Table& before, const Table& after);

// Nothing where ranges cannot say it; see v1::Update::moved_ranges.
std::optional<v1::MovedRanges> MakeMovedRanges(const Table& before, const Table& after);

}  // namespace ringd
