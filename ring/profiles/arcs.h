// How the `balanced` profile shares out 2^k equal arcs, and shares them out again after an edit.
//
// Nodes that the edit touched go straight to their fair number of arcs. What that frees or needs
// is given to the other nodes that are most under their share, or taken from those most over. The
// others thus all gain or all lose, so no arc passes between two of them. Only integers are used,
// and ties go to the lower index: the result is the same on every machine.

#pragma once

#include <cstdint>
#include <vector>

#include "absl/types/span.h"
#include "ring/table/layout.h"

namespace ringd {

// A share of fewer arcs may be more than 1% off.
inline constexpr uint64_t kMinArcs = 128;

struct ArcDemand {
  uint64_t weight = 0;
  // Whether the node is new or its weight has changed.
  bool touched = false;
};

// The fewest arcs, `present` or more, that give the lightest node kMinArcs, as far as there can
// be that many.
size_t ArcCount(size_t present, uint64_t lightest, uint64_t total_weight);

// Splits every arc evenly so that there are `count`. An empty list gives arcs with no owner.
std::vector<NodeIndex> SplitArcs(absl::Span<const NodeIndex> owners, size_t count);

// Gives each arc of a node that `goes` to the owner of the next arc round that stays. While such a
// node was passed over its keys walked the same way, so none moves.
void LeaveToStandIns(const std::vector<bool>& goes, std::vector<NodeIndex>& owners);

// Moves arcs after an edit. `owners` indexes `demands`, and has kNoNode for an arc with no owner.
void Rebalance(absl::Span<const ArcDemand> demands, std::vector<NodeIndex>& owners);

// Moves up to `budget` arcs from the nodes most over their share to those most under, touched or
// not. Returns whether every node is now within one arc of its share.
bool Level(absl::Span<const ArcDemand> demands, size_t budget, std::vector<NodeIndex>& owners);

}  // namespace ringd
