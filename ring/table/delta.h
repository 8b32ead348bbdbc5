// The difference between two routing tables, as subscribers receive it.

#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "ring/table/table.h"
#include "ringd/v1/table.pb.h"

namespace ringd {

v1::TableDelta MakeDelta(const Table& before, const Table& after);

// DATA_LOSS if the delta is malformed or was not made for `before`.
absl::StatusOr<std::shared_ptr<const Table>> ApplyDelta(const Table& before,
                                                        const v1::TableDelta& delta);

// The arcs' part alone, which is also how the store keeps them. `renumbering` gives the new index
// of each old node, or kNoNode; `after` is at least as long as `before`, which is not empty.
v1::ArcsDelta MakeArcsDelta(absl::Span<const NodeIndex> before,
                            absl::Span<const NodeIndex> renumbering,
                            absl::Span<const NodeIndex> after);
absl::StatusOr<std::vector<NodeIndex>> ApplyArcsDelta(absl::Span<const NodeIndex> before,
                                                      absl::Span<const NodeIndex> renumbering,
                                                      const v1::ArcsDelta& delta);

}  // namespace ringd
