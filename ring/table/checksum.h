// The checksum of a routing table, over the bytes that docs/reference/routing-table.md specifies.

#pragma once

#include <cstdint>
#include <vector>

#include "ring/table/layout.h"
#include "ringd/v1/table.pb.h"

namespace ringd {

uint64_t TableChecksum(const v1::Rules& rules, const std::vector<v1::TableNode>& nodes,
                       const Layout& layout);

}  // namespace ringd
