// Follows a ring or router across lost connections and restarted servers.

#pragma once

#include <functional>

#include "absl/status/status.h"
#include "client/cpp/connection.h"
#include "client/cpp/mirror.h"

namespace ringd {

struct Observer {
  using OnMessage = std::function<absl::Status(const v1::WatchResponse&, const Mirror&)>;

  // Called once the mirror has taken the message. When this returns, the server is told that the
  // version has been applied. An outage, as met by a call of its own, ends only the stream, and the
  // next starts afresh. Any other error ends the subscription.
  OnMessage on_message;
  // Called whenever a stream ends, with whether it had delivered anything. Returns whether to try
  // again.
  std::function<bool(const absl::Status& cause, bool had_delivered)> on_end;
};

// Goes on from whatever `mirror` has, until the observer or a cancelled connection ends it.
absl::Status Subscribe(Connection& connection, v1::WatchRequest request, Mirror& mirror,
                       const Observer& observer);

}  // namespace ringd
