// Who owns a window of the circle, in no more detail than a picture can show.

#pragma once

#include <cstdint>

#include "absl/status/statusor.h"
#include "ring/table/table.h"
#include "ringd/v1/inspect.pb.h"

namespace ringd {

inline constexpr uint32_t kDefaultResolution = 360;
inline constexpr uint32_t kMaxResolution = 4096;

// All but the position and the nodes. `homes` has the same nodes as `table`: see Explainer.
absl::StatusOr<v1::GetCircleResponse> DescribeWindow(const Table& table, const Table& homes,
                                                     const v1::GetCircleRequest& request);

}  // namespace ringd
