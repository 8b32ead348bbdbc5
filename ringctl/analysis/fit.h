// Searches for the set-up that an old client must have had, given where it put keys.

#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "ringctl/analysis/candidates.h"
#include "ringctl/analysis/observations.h"

namespace ringd {

struct Fit {
  Candidate candidate;
  std::string hash;
  // In words, how its nodes differ from the given ring's; empty if they do not.
  std::string node_change;
  size_t differing = 0;
};

// The search ends with this many fits: the keys are then too few to tell set-ups apart.
inline constexpr size_t kMaxFits = 12;

struct FitReport {
  // Those under which every key matches, from the first stage of the search that found any.
  std::vector<Fit> fits;
  // If there is none, the one that came closest.
  std::optional<Fit> closest;
  size_t tried = 0;
  size_t skipped = 0;
};

// Starts from the nodes and options of `ring`. Its work is bounded, to several seconds.
FitReport SearchFits(const Ring& ring, Observations& seen,
                     absl::FunctionRef<void(size_t tried)> on_progress);

}  // namespace ringd
