// How the proxy treats clients and nodes.

#pragma once

#include <string>

#include "absl/time/time.h"
#include "base/limits.h"

namespace ringd::proxy {

struct Settings {
  // How long a node may stay silent while it owes a reply, and how long a moved key is held.
  absl::Duration timeout = absl::Seconds(2);
  absl::Duration max_stale = absl::InfiniteDuration();
  size_t max_request_bytes = 64 * kMiB;
  // Over all threads.
  size_t max_buffer_bytes = 512 * kMiB;
  // To each node, for each thread and protocol.
  size_t connections = 1;
  // Empty means none.
  std::string client_password;
  std::string node_user = "default";
  std::string node_password;
};

}  // namespace ringd::proxy
