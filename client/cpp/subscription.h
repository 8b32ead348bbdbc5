// Follows a ring or router across lost connections and restarted servers.

#pragma once

#include <functional>
#include <optional>

#include "absl/status/status.h"
#include "client/cpp/acknowledger.h"
#include "client/cpp/connection.h"
#include "client/cpp/mirror.h"

namespace ringd {

struct Observer {
  using OnMessage =
      std::function<absl::Status(const v1::WatchResponse&, const Mirror&, Acknowledger&)>;

  // Called once the mirror has taken the message. When this returns, the server is told that the
  // version has been applied, unless the mirror lacks a ring. Until then it may use the
  // acknowledger to say what holds it up. An outage, as met by a call of its own, ends only the
  // stream, and the next starts afresh. Any other error ends the subscription.
  OnMessage on_message;
  // Called whenever a stream ends, with whether it had delivered anything. Returns whether to try
  // again.
  std::function<bool(const absl::Status& cause, bool had_delivered)> on_end;
};

// Goes on from whatever `mirror` has, until the observer or a cancelled connection ends it.
//
// Where the request's capabilities give no hashes, layouts or library, they are this library's. If
// the server refuses a stream for what they lack, the next one gives `fallback` instead, if any.
absl::Status Subscribe(Connection& connection, v1::WatchRequest request, Mirror& mirror,
                       const Observer& observer,
                       const std::optional<v1::Capabilities>& fallback = std::nullopt);

}  // namespace ringd
