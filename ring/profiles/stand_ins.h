// Who takes a masked node's arcs on a `balanced` ring.
//
// A key normally walks on to the next arc. That spreads a node's keys evenly while owners are
// scattered, but a ring that was migrated has long runs of arcs with one owner, which all walk to
// the same place. For such a node the server picks each arc's stand-in and publishes it as the
// arc's owner, so that every client agrees.

#pragma once

#include <optional>
#include <vector>

#include "absl/types/span.h"
#include "ring/table/layout.h"

namespace ringd {

// `homes` with stand-ins in the arcs of each masked node whose walk alone would overload another.
// Nothing if there is no such node. Masking one more node moves only the arcs that it had.
std::optional<std::vector<NodeIndex>> SpreadStandIns(absl::Span<const NodeIndex> homes,
                                                     const std::vector<bool>& is_masked);

}  // namespace ringd
