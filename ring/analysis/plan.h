// Where keys go between two versions of a ring. Nodes are matched by name.

#pragma once

#include <optional>

#include "ring/ring.h"
#include "ringd/v1/change.pb.h"
#include "ringd/v1/table.pb.h"

namespace ringd {

v1::Plan MakePlan(const Ring& before, const Ring& after);

// Nothing where ranges cannot say it; see v1::Update::moved_ranges.
std::optional<v1::MovedRanges> MakeMovedRanges(const Table& before, const Table& after);

}  // namespace ringd
