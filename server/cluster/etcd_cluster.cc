#include "server/cluster/etcd_cluster.h"

#include <unistd.h>

#include "absl/random/random.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "base/clock.h"
#include "base/status.h"
#include "server/store/etcd/etcd_store.h"

namespace ringd {
namespace {

// Long enough to outlast the loss of an etcd member.
constexpr int64_t kLeaseSeconds = 5;
constexpr absl::Duration kCampaignInterval = absl::Milliseconds(500);

// The host, for people, and enough more to tell one run from the next.
std::string NewName() {
  char host[65] = "";
  gethostname(host, sizeof(host) - 1);
  return absl::StrFormat("%s-%08x", host, static_cast<uint32_t>(absl::BitGen()()));
}

}  // namespace

EtcdCluster::EtcdCluster(EtcdClient& client) : client_(client), name_(NewName()) {}

EtcdCluster::~EtcdCluster() {
  etcdserverpb::LeaseRevokeRequest request;
  request.set_id(lease_);
  etcdserverpb::LeaseRevokeResponse response;
  if (lease_ != 0) client_.Call("Lease/LeaseRevoke", request, response).IgnoreError();
}

absl::Duration EtcdCluster::Campaign() {
  // The store's follower is the one to report an outage.
  const bool has_lease = KeepLease().ok();
  // An etcd that is over its quota grants no lease and takes no write, but still says who leads.
  if (has_lease) Register().IgnoreError();
  ClaimLeadership(has_lease).IgnoreError();
  return kCampaignInterval;
}

absl::Status EtcdCluster::KeepLease() {
  const absl::Duration start = Clock().Elapsed();
  etcdserverpb::LeaseKeepAliveResponse kept;
  if (lease_ != 0) {
    etcdserverpb::LeaseKeepAliveRequest request;
    request.set_id(lease_);
    RINGD_RETURN_IF_ERROR(client_.Call("Lease/LeaseKeepAlive", request, kept));
  }
  // That is how etcd says that a lease is lost.
  if (kept.ttl() <= 0) {
    etcdserverpb::LeaseGrantRequest request;
    request.set_ttl(kLeaseSeconds);
    etcdserverpb::LeaseGrantResponse granted;
    RINGD_RETURN_IF_ERROR(client_.Call("Lease/LeaseGrant", request, granted));
    lease_ = granted.id();
  }
  const MutexLock lock(mutex_);
  if (kept.ttl() <= 0) term_ = 0;
  leads_until_ = start + absl::Seconds(kLeaseSeconds);
  return absl::OkStatus();
}

// Reads first, since a write each time would fill etcd's history.
absl::Status EtcdCluster::Register() {
  const std::string key = absl::StrCat(client_.prefix(), "replicas/", name_);
  RINGD_ASSIGN_OR_RETURN(const auto own, client_.Range(key));
  etcdserverpb::TxnRequest request;
  {
    const MutexLock lock(mutex_);
    if (!own.kvs().empty() && own.kvs(0).lease() == lease_ && own.kvs(0).value() == contact_)
      return absl::OkStatus();
    *request.add_success() = PutOp(key, contact_, lease_);
  }
  return client_.Txn(request).status();
}

absl::Status EtcdCluster::ClaimLeadership(bool may_claim) {
  const std::string leader_key = client_.prefix() + kLeaderKey;
  RINGD_ASSIGN_OR_RETURN(auto leader, client_.Range(leader_key));
  if (leader.kvs().empty() && may_claim) {
    etcdserverpb::TxnRequest request;
    *request.add_compare() = CreatedAt(leader_key, 0);
    *request.add_success() = PutOp(leader_key, name_, lease_);
    RINGD_RETURN_IF_ERROR(client_.Txn(request).status());
    RINGD_ASSIGN_OR_RETURN(leader, client_.Range(leader_key));
  }
  const etcdserverpb::KeyValue found =
      leader.kvs().empty() ? etcdserverpb::KeyValue() : leader.kvs(0);
  const MutexLock lock(mutex_);
  leader_ = found.value();
  term_ = found.lease() == lease_ ? found.create_revision() : 0;
  return absl::OkStatus();
}

int64_t EtcdCluster::term() const {
  const MutexLock lock(mutex_);
  return Clock().Elapsed() < leads_until_ ? term_ : 0;
}

std::string EtcdCluster::leader() const {
  const MutexLock lock(mutex_);
  return leader_;
}

absl::StatusOr<std::map<std::string, std::string>> EtcdCluster::Members() {
  const std::string start = client_.prefix() + "replicas/";
  RINGD_ASSIGN_OR_RETURN(const auto response, client_.Range(start, EndOf(start)));
  std::map<std::string, std::string> members;
  for (const etcdserverpb::KeyValue& replica : response.kvs())
    members[replica.key().substr(start.size())] = replica.value();
  return members;
}

void EtcdCluster::Announce(std::string contact) {
  const MutexLock lock(mutex_);
  contact_ = std::move(contact);
}

absl::Status EtcdCluster::Send(const std::string& to, std::string message) {
  etcdserverpb::TxnRequest request;
  *request.add_success() =
      PutOp(absl::StrCat(client_.prefix(), "mail/", to, "/", name_), std::move(message), lease_);
  return client_.Txn(request).status();
}

void EtcdCluster::OnEvents(const google::protobuf::RepeatedPtrField<etcdserverpb::Event>& events) {
  const std::string inbox = absl::StrCat(client_.prefix(), "mail/", name_, "/");
  const std::string leader_key = client_.prefix() + kLeaderKey;
  const MutexLock lock(mutex_);
  for (const etcdserverpb::Event& event : events) {
    if (event.type() != etcdserverpb::Event::PUT) continue;
    if (event.kv().key().starts_with(inbox)) inbox_.push_back(event.kv().value());
    // A new leader gives each lease one term, so renewals must find it at once.
    if (event.kv().key() == leader_key) leader_ = event.kv().value();
  }
}

std::vector<std::string> EtcdCluster::TakeMessages() {
  const MutexLock lock(mutex_);
  return std::exchange(inbox_, {});
}

}  // namespace ringd
