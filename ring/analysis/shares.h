// How a table divides the keys among its nodes.

#pragma once

#include <cstdint>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/strings/string_view.h"
#include "ring/ring.h"
#include "ring/table/table.h"

namespace ringd {

// Where the layout alone cannot tell, shares are counted over this many made-up keys.
inline constexpr uint32_t kSampleSize = 1 << 18;

// Visits the same kSampleSize keys every time.
void ForEachSampleKey(absl::FunctionRef<void(absl::string_view key)> visit);

// Whether each node's share follows from the layout, with no sample.
bool HasExactShares(const Table& table);

// The share of keys that each node owns, by table index.
std::vector<double> Shares(const Table& table);

// What each node would hold if shares followed weights exactly. 0 for one that is passed over.
std::vector<double> FairShares(const Ring& ring);

// The highest ratio of a share to its fair share; 0 if there is none.
double PeakOverFair(const std::vector<double>& shares, const std::vector<double>& fair);

}  // namespace ringd
