#include "client/cpp/subscription.h"

#include "absl/random/random.h"
#include "absl/time/clock.h"
#include "ring/duration.h"
#include "ring/status.h"

namespace ringd {
namespace {

constexpr absl::Duration kHeartbeat = absl::Seconds(2);
constexpr int kMissedHeartbeats = 3;
constexpr absl::Duration kFirstPause = absl::Milliseconds(100);
constexpr absl::Duration kLongestPause = absl::Seconds(2);

}  // namespace

absl::Status Subscribe(Connection& connection, v1::WatchRequest request, const Observer& observer) {
  if (!request.has_heartbeat_interval())
    *request.mutable_heartbeat_interval() = ToProto(kHeartbeat);
  Mirror mirror;
  absl::BitGen random;
  absl::Status verdict;
  absl::Duration pause;
  bool has_started = false;
  bool is_following = false;
  const auto on_response = [&](absl::string_view bytes) {
    RINGD_ASSIGN_OR_RETURN(const std::optional<v1::WatchResponse> message, mirror.Accept(bytes));
    has_started = is_following = true;
    if (message) verdict = observer.on_message(*message, mirror);
    return verdict;
  };
  while (true) {
    mirror.Resume(request);
    const std::string bytes = request.SerializeAsString();
    absl::Status ended =
        connection.Call({"/ringd.v1.LookupService/Watch",
                         {&bytes, 1},
                         on_response,
                         kMissedHeartbeats * FromProto(request.heartbeat_interval())});
    if (!verdict.ok() || !has_started || absl::IsNotFound(ended) || absl::IsUnimplemented(ended)) {
      return ended;
    }
    if (std::exchange(is_following, false)) {
      observer.on_outage(ended);
      pause = kFirstPause;
    }
    // Subscribers that lost one server together must not all come back together.
    absl::SleepFor(pause * absl::Uniform(random, 0.5, 1.0));
    pause = std::min(2 * pause, kLongestPause);
  }
}

}  // namespace ringd
