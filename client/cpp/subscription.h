// Follows a ring or router across lost connections and restarted servers.

#pragma once

#include <functional>

#include "absl/status/status.h"
#include "client/cpp/connection.h"
#include "client/cpp/mirror.h"

namespace ringd {

struct Observer {
  using OnMessage = std::function<absl::Status(const v1::WatchResponse&, const Mirror&)>;

  // Called once the mirror has taken the message. An error ends the subscription.
  OnMessage on_message;
  // Called once for each outage, before trying again.
  std::function<void(const absl::Status& cause)> on_outage;
};

// Blocks until the first call fails, the name is deleted, or the observer returns an error.
absl::Status Subscribe(Connection& connection, v1::WatchRequest request, const Observer& observer);

}  // namespace ringd
