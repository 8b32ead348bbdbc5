// Shows the way of one key through a ring.

#pragma once

#include "ringctl/cli/output.pb.h"
#include "ringd/v1/inspect.pb.h"

namespace ringd {

// All but the position and the route.
ctl::Explanation ForDisplay(const v1::ExplainKeyResponse& response);

// An empty one is of a key that no route matches. `owner` may be null.
void PrintExplanation(const ctl::Explanation& explanation, const v1::TableNode* owner);

}  // namespace ringd
