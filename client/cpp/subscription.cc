#include "client/cpp/subscription.h"

#include "absl/random/random.h"
#include "base/duration.h"
#include "base/status.h"

namespace ringd {
namespace {

constexpr absl::Duration kHeartbeat = absl::Seconds(2);
// A little under three, so that the next server has been reached by the time three are missed.
constexpr double kMissedHeartbeats = 2.75;
constexpr absl::Duration kFirstPause = absl::Milliseconds(100);
constexpr absl::Duration kMaxPause = absl::Seconds(2);

absl::Status Acknowledge(Connection& connection, const v1::WatchRequest& subscription,
                         const v1::WatchResponse& message, absl::Duration timeout) {
  const v1::Change* change = ChangeOf(message);
  if (change == nullptr) return absl::OkStatus();
  v1::AcknowledgeRequest request;
  request.set_subscription_id(subscription.subscription_id());
  *request.add_positions() = change->position();
  v1::AcknowledgeResponse response;
  const absl::Status status = connection.Call(request, response, timeout);
  // Anything but silence, the stream itself will tell better.
  return absl::IsDeadlineExceeded(status) ? status : absl::OkStatus();
}

}  // namespace

absl::Status Subscribe(Connection& connection, v1::WatchRequest request, Mirror& mirror,
                       const Observer& observer) {
  if (!request.has_heartbeat_interval())
    *request.mutable_heartbeat_interval() = ToProto(kHeartbeat);
  const absl::Duration timeout = kMissedHeartbeats * FromProto(request.heartbeat_interval());
  absl::BitGen random;
  for (absl::Duration pause = kFirstPause;; pause = std::min(2 * pause, kMaxPause)) {
    absl::Status verdict;
    bool has_delivered = false;
    const auto on_response = [&](absl::string_view bytes) {
      RINGD_ASSIGN_OR_RETURN(const std::optional<v1::WatchResponse> message, mirror.Accept(bytes));
      if (!message) return absl::OkStatus();
      has_delivered = true;
      verdict = observer.on_message(*message, mirror);
      return verdict.ok() ? Acknowledge(connection, request, *message, timeout) : verdict;
    };
    mirror.Resume(request);
    request.set_subscription_id(NewId());
    const std::string bytes = request.SerializeAsString();
    absl::Status ended = connection.Call({MethodOf(request), {&bytes, 1}, on_response, timeout});
    // The mirror has a version that the observer has not applied.
    if (IsOutage(verdict)) mirror = Mirror();
    const bool is_refused = !verdict.ok() && !IsOutage(verdict);
    if (is_refused || absl::IsCancelled(ended) || !observer.on_end(ended, has_delivered))
      return ended;
    if (has_delivered) pause = kFirstPause;
    // Subscribers that lost one server together must not all come back together.
    connection.Pause(pause * absl::Uniform(random, 0.5, 1.0));
  }
}

}  // namespace ringd
