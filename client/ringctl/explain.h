// Shows the way of one key through a ring.

#pragma once

#include "client/ringctl/output.pb.h"
#include "ringd/v1/inspect.pb.h"

namespace ringd {

// All but the position and the route.
ctl::Explanation ForDisplay(const v1::ExplainKeyResponse& way);

void PrintExplanation(const ctl::Explanation& explanation);

}  // namespace ringd
