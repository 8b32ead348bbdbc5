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

}  // namespace ringd
