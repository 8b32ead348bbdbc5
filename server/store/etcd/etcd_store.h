// The store that several replicas share. Under the client's prefix it keeps:
//
//   format              "1", the layout of these keys
//   heads/NAME          a head, whose mod_revision is its revision
//   chunks/KEY/PIECE    a chunk, in pieces that fit a request
//   references          empty; its mod_revision is that of LoadReferences
//   contended           left by a writer that keeps losing races

#pragma once

#include <condition_variable>

#include "server/store/etcd/client.h"
#include "server/store/store.h"

namespace ringd {

// The key whose creation revision is the leader's term; see Cluster.
inline constexpr char kLeaderKey[] = "leader";

class EtcdStore final : public Store {
 public:
  // Refuses a prefix that a later release has laid out. `client` must outlive the store.
  static absl::StatusOr<std::unique_ptr<EtcdStore>> Open(EtcdClient& client);

  absl::StatusOr<std::map<std::string, Revision>> ListHeads() override;
  absl::StatusOr<StoredHead> LoadHead(const std::string& name) override;
  absl::StatusOr<std::string> LoadChunk(const std::string& key) override;
  absl::StatusOr<Revision> LoadReferences() override;
  absl::StatusOr<Revision> CompareAndSwap(const Commit& commit) override;
  absl::StatusOr<StoreUpdate> Follow(Revision seen, absl::Duration wait) override;

  // For the client's watch.
  void OnWatchStart();
  void OnEvents(const google::protobuf::RepeatedPtrField<etcdserverpb::Event>& events);

 private:
  using Operations = std::vector<etcdserverpb::RequestOp>;

  explicit EtcdStore(EtcdClient& client) : client_(client) {}

  std::string KeyOf(absl::string_view path) const;
  Operations Deletions(const std::vector<std::string>& chunks) const;
  absl::Status RunInBatches(Operations operations);
  void BackOffForRivals();
  void Note(const etcdserverpb::Event& event) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  EtcdClient& client_;
  // Races lost in a row.
  std::atomic<int> losses_ = 0;

  Mutex mutex_;
  std::condition_variable_any changed_;
  // Counts what the watch has reported, and what of that Follow has.
  Revision reported_ ABSL_GUARDED_BY(mutex_) = 0;
  Revision followed_ ABSL_GUARDED_BY(mutex_) = 0;
  // What came in between; nothing if some of it may have been missed.
  std::optional<StoreUpdate::Changes> changes_ ABSL_GUARDED_BY(mutex_);
  size_t change_bytes_ ABSL_GUARDED_BY(mutex_) = 0;
  // The longest run of losses that another writer has told of since this one last gave way.
  int rivals_losses_ ABSL_GUARDED_BY(mutex_) = 0;
  absl::Duration rival_heard_at_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace ringd
