// The replicas that share one etcd prefix. Each holds an etcd lease, to which these keys are bound:
//
//   replicas/NAME     it is there, and what it has announced
//   leader            its name, if it leads
//   mail/TO/FROM      the last message that it sent to another, who sees each through its watch
//
// A lease is no lock: a replica that was frozen may believe that it leads when it no longer does.
// So its term, the creation revision of `leader`, is compared in each of its writes.

#pragma once

#include <string>

#include "server/cluster/cluster.h"
#include "server/store/etcd/client.h"

namespace ringd {

class EtcdCluster final : public Cluster {
 public:
  // `client` must outlive it.
  explicit EtcdCluster(EtcdClient& client);

  // Gives the lease back, so that another replica leads at once.
  ~EtcdCluster() override;

  // Keeps the lease, and leads if nobody does. Returns how long to wait before the next call.
  absl::Duration Campaign();

  // For the client's watch.
  void OnEvents(const google::protobuf::RepeatedPtrField<etcdserverpb::Event>& events);

  const std::string& name() const override { return name_; }
  int64_t term() const override;
  std::string leader() const override;
  absl::StatusOr<std::map<std::string, std::string>> Members() override;
  void Announce(std::string contact) override;
  absl::Status Send(const std::string& to, std::string message) override;
  std::vector<std::string> TakeMessages() override;

 private:
  absl::Status KeepLease();
  absl::Status Register();
  // Without `may_claim`, only finds out who leads.
  absl::Status ClaimLeadership(bool may_claim);

  EtcdClient& client_;
  const std::string name_;
  std::atomic<int64_t> lease_ = 0;

  mutable Mutex mutex_;
  std::string leader_ ABSL_GUARDED_BY(mutex_);
  std::string contact_ ABSL_GUARDED_BY(mutex_);
  int64_t term_ ABSL_GUARDED_BY(mutex_) = 0;
  absl::Duration leads_until_ ABSL_GUARDED_BY(mutex_);
  std::vector<std::string> inbox_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace ringd
