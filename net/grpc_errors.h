// What gRPC says, made fit for people.

#pragma once

#include <string>

#include "absl/strings/string_view.h"

namespace ringd {

// gRPC wraps the cause of a failed connection in several layers of its own, which this takes off.
// Any other message stays as it is.
std::string InnermostCause(const std::string& message);

// Gives gRPC's own log to `sink`, and of each place in its code at most one line a minute, since
// a stranger can make it log. Does nothing if GRPC_VERBOSITY is set.
void RouteGrpcLog(void (*sink)(absl::string_view line));

}  // namespace ringd
