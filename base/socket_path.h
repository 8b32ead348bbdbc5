// The Unix socket that a node's address stands for.

#pragma once

#include "absl/strings/match.h"
#include "absl/strings/strip.h"

namespace ringd {

// Empty if it is no socket. An address is hashed as its first client wrote it, so besides a plain
// path it may be nginx's "unix:/path", or PHP's "/path:0" or "unix:///path:0".
inline absl::string_view SocketPathOf(absl::string_view address) {
  if (!absl::ConsumePrefix(&address, "unix://")) absl::ConsumePrefix(&address, "unix:");
  return absl::StartsWith(address, "/") ? absl::StripSuffix(address, ":0") : "";
}

}  // namespace ringd
