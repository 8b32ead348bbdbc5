#include "server/cluster/peers.h"

#include <set>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "base/status.h"
#include "server/registry/paging.h"

namespace ringd {
namespace {

constexpr absl::Duration kPollInterval = absl::Milliseconds(10);
// Well within the shortest lease.
constexpr absl::Duration kRenewalInterval = absl::Milliseconds(100);
constexpr auto kAnswerTimeout = std::chrono::seconds(2);

}  // namespace

absl::Status Peers::Renew(const std::string& ring, const std::string& lease_id) {
  if (cluster_ == nullptr || cluster_->term() != 0) {
    renewals_.Note(ring, lease_id);
    return absl::OkStatus();
  }
  if (registry_.is_stale()) return absl::UnavailableError("this replica has lost its store");
  const MutexLock lock(mutex_);
  (*to_leader_.mutable_renewals())[ring].add_ids(lease_id);
  return absl::OkStatus();
}

// A token is a replica's name, a space, and that replica's own token.
absl::StatusOr<v1::ListSubscribersResponse> Peers::ListSubscribers(
    v1::ListSubscribersRequest request) {
  const std::shared_ptr<const Catalog> catalog = registry_.catalog();
  if (cluster_ == nullptr) return subscribers_.List(*catalog, request);
  const RingVersion* entry = catalog->Find(request.name());
  if (entry == nullptr) return NoSuchRing(request.name());
  RINGD_ASSIGN_OR_RETURN(const size_t size, PageSize(request.page_size()));
  const std::pair<std::string, std::string> from =
      absl::StrSplit(request.page_token(), absl::MaxSplits(' ', 1));
  RINGD_RETURN_IF_ERROR(NumberInToken(from.second, 0).status());
  RINGD_ASSIGN_OR_RETURN(const std::vector<std::string> members, cluster_->Members());
  std::set<std::string> replicas(members.begin(), members.end());
  replicas.insert(cluster_->name());

  v1::ListSubscribersResponse response;
  *response.mutable_position() = entry->position();
  for (auto replica = replicas.lower_bound(from.first); replica != replicas.end(); ++replica) {
    v1::ListSubscribersResponse part;
    request.set_page_size(static_cast<int>(size) - response.subscribers_size());
    request.set_page_token(*replica == from.first ? from.second : "");
    if (request.page_size() > 0) {
      RINGD_ASSIGN_OR_RETURN(part, Ask(*replica, request));
    }
    for (v1::Subscriber& subscriber : *part.mutable_subscribers()) {
      subscriber.set_server(*replica);
      *response.add_subscribers() = std::move(subscriber);
    }
    if (request.page_size() == 0 || !part.next_page_token().empty()) {
      response.set_next_page_token(absl::StrCat(*replica, " ", part.next_page_token()));
      break;
    }
  }
  return response;
}

absl::StatusOr<v1::ListSubscribersResponse> Peers::Ask(const std::string& replica,
                                                       const v1::ListSubscribersRequest& request) {
  if (replica == cluster_->name()) return subscribers_.List(*registry_.catalog(), request);
  peer::PeerMessage message;
  *message.mutable_question() = request;
  {
    const MutexLock lock(mutex_);
    message.set_number(++questions_);
    answers_[message.number()];
  }
  const absl::Status sent = Send(replica, message);
  const MutexLock lock(mutex_);
  const auto answer = answers_.find(message.number());
  if (sent.ok())
    answered_.wait_for(mutex_, kAnswerTimeout, [&] { return answer->second.has_value(); });
  std::optional<v1::ListSubscribersResponse> response =
      std::move(answers_.extract(answer).mapped());
  RINGD_RETURN_IF_ERROR(sent);
  if (!response)
    return absl::UnavailableError(absl::StrCat("replica ", replica, " does not answer"));
  return *std::move(response);
}

absl::Duration Peers::Exchange() {
  if (cluster_ == nullptr) return absl::Hours(1);
  for (const std::string& bytes : cluster_->TakeMessages()) {
    if (peer::PeerMessage message; message.ParseFromString(bytes)) Read(message);
  }
  peer::PeerMessage due;
  {
    const MutexLock lock(mutex_);
    const absl::Duration now = registry_.clock().Elapsed();
    if (now < next_post_ || to_leader_.renewals().empty()) return kPollInterval;
    next_post_ = now + kRenewalInterval;
    due.Swap(&to_leader_);
  }
  // A holder renews several times in a term, so one that is lost does no harm.
  if (const std::string leader = cluster_->leader(); !leader.empty())
    Send(leader, std::move(due)).IgnoreError();
  return kPollInterval;
}

void Peers::Read(const peer::PeerMessage& message) {
  for (const auto& [ring, leases] : message.renewals()) {
    for (const std::string& id : leases.ids()) renewals_.Note(ring, id);
  }
  if (message.has_question()) {
    peer::PeerMessage reply;
    reply.set_number(message.number());
    // A replica that has not heard of the ring yet has no subscribers to it.
    *reply.mutable_answer() = subscribers_.List(*registry_.catalog(), message.question())
                                  .value_or(v1::ListSubscribersResponse());
    Send(message.from(), std::move(reply)).IgnoreError();
  }
  if (!message.has_answer()) return;
  const MutexLock lock(mutex_);
  if (const auto awaited = answers_.find(message.number()); awaited != answers_.end())
    awaited->second = message.answer();
  answered_.notify_all();
}

absl::Status Peers::Send(const std::string& to, peer::PeerMessage message) {
  message.set_from(cluster_->name());
  return cluster_->Send(to, message.SerializeAsString());
}

}  // namespace ringd
