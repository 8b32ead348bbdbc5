// Opens a TCP port to listen on.

#pragma once

#include <string>

#include "absl/status/statusor.h"

namespace ringd {

struct ListeningSocket {
  // Blocking. The caller closes it.
  int descriptor = -1;
  // HOST:PORT, with the port that was picked if it was 0.
  std::string address;
};

// Listens on the first address of HOST:PORT that can be had. An error is only the cause.
absl::StatusOr<ListeningSocket> ListenOnTcp(const std::string& address);

// The HOST:PORT at which other machines reach a listener. For one on all addresses, that has this
// machine's address on the route to `other`, a HOST:PORT to which nothing is sent. Empty if there
// is no such route.
std::string ReachableAddress(const std::string& listener, const std::string& other);

}  // namespace ringd
