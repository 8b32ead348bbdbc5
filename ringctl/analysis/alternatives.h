// The same change of nodes, made under each of the usual ways to place keys.

#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "ring/ring.h"

namespace ringd {

struct Transition {
  Ring before;
  Ring after;
};

struct Alternative {
  std::string scheme;
  // An error if the scheme cannot hold these nodes. Nodes keep their names, and so their table
  // indexes, but not always their weights.
  absl::StatusOr<Transition> transition;
};

// `own` itself, and then modulo, rings of points, ketama and `balanced`. Both of its rings must
// have a node.
std::vector<Alternative> Alternatives(const Transition& own);

}  // namespace ringd
