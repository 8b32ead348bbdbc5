// The rule and the server list as data, for a client that a script configures.

#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "ring/ring.h"

namespace ringd {

absl::StatusOr<std::string> RenderJson(const Ring& ring);

}  // namespace ringd
