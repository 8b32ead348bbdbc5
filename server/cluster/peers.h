// The two things that one replica cannot know alone: which leases are being renewed, and who is
// subscribed. With no cluster, this server is all there is. Thread-safe.

#pragma once

#include <condition_variable>
#include <map>
#include <optional>

#include "server/cluster/cluster.h"
#include "server/cluster/peer_message.pb.h"
#include "server/cluster/renewals.h"
#include "server/registry/registry.h"
#include "server/watch/subscribers.h"

namespace ringd {

class Peers {
 public:
  // `cluster` may be null. All must outlive this.
  Peers(Cluster* cluster, const Registry& registry, const Subscribers& subscribers,
        Renewals& renewals)
      : cluster_(cluster), registry_(registry), subscribers_(subscribers), renewals_(renewals) {}

  // Sees to it that the leader hears of a renewal. UNAVAILABLE if it cannot, so that the holder
  // tries another replica.
  absl::Status Renew(const std::string& ring, const std::string& lease_id);

  // Of all replicas. UNAVAILABLE if one does not answer, since a shorter list would mislead.
  absl::StatusOr<v1::ListSubscribersResponse> ListSubscribers(v1::ListSubscribersRequest request);

  // Reads the messages and sends what is due. Returns how long to wait before the next call.
  absl::Duration Exchange();

 private:
  absl::StatusOr<v1::ListSubscribersResponse> Ask(const std::string& replica,
                                                  const v1::ListSubscribersRequest& request);
  void Read(const peer::PeerMessage& message);
  absl::Status Send(const std::string& to, peer::PeerMessage message);

  Cluster* const cluster_;
  const Registry& registry_;
  const Subscribers& subscribers_;
  Renewals& renewals_;

  Mutex mutex_;
  std::condition_variable_any answered_;
  peer::PeerMessage to_leader_ ABSL_GUARDED_BY(mutex_);
  absl::Duration next_post_ ABSL_GUARDED_BY(mutex_);
  uint64_t questions_ ABSL_GUARDED_BY(mutex_) = 0;
  // By number, for the questions that are still awaited.
  std::map<uint64_t, std::optional<v1::ListSubscribersResponse>> answers_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace ringd
