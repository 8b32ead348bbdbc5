#include "server/store/etcd/etcd_store.h"

#include <algorithm>

#include "absl/random/random.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/strip.h"
#include "absl/time/clock.h"
#include "base/clock.h"
#include "base/limits.h"
#include "base/status.h"
#include "base/text.h"

namespace ringd {
namespace {

constexpr char kFormat[] = "1";
constexpr absl::string_view kHeads = "heads/";
constexpr absl::string_view kChunks = "chunks/";
constexpr absl::string_view kContended = "contended";
constexpr absl::string_view kReferences = "references";

// etcd takes 1.5 MiB and 128 operations in a request.
constexpr size_t kPieceBytes = 512 * kKiB;
constexpr size_t kBatchBytes = kMiB;
constexpr size_t kBatchOperations = 100;

// Past this, what the watch has brought is dropped and read again.
constexpr size_t kMaxChangeBytes = 64 * kMiB;

std::string PieceKey(absl::string_view chunk, size_t piece) {
  return absl::StrFormat("%s%s/%04d", kChunks, chunk, piece);
}

}  // namespace

absl::StatusOr<std::unique_ptr<EtcdStore>> EtcdStore::Open(EtcdClient& client) {
  std::unique_ptr<EtcdStore> store(new EtcdStore(client));
  const std::string key = store->KeyOf("format");
  // A read comes first, since an etcd that is over its quota refuses any request with a write in
  // it.
  RINGD_ASSIGN_OR_RETURN(auto found, client.Range(key));
  if (found.kvs().empty()) {
    etcdserverpb::TxnRequest request;
    *request.add_compare() = CreatedAt(key, 0);
    *request.add_success() = PutOp(key, kFormat);
    RINGD_RETURN_IF_ERROR(client.Txn(request).status());
    RINGD_ASSIGN_OR_RETURN(found, client.Range(key));
  }
  for (const etcdserverpb::KeyValue& format : found.kvs()) {
    if (format.value() == kFormat) continue;
    return absl::FailedPreconditionError(absl::StrCat("etcd's ", client.prefix(), " has format ",
                                                      Quote(format.value()),
                                                      ", and this ringd reads format ", kFormat));
  }
  return store;
}

std::string EtcdStore::KeyOf(absl::string_view path) const {
  return absl::StrCat(client_.prefix(), path);
}

absl::StatusOr<std::map<std::string, Revision>> EtcdStore::ListHeads() {
  const std::string start = KeyOf(kHeads);
  RINGD_ASSIGN_OR_RETURN(const auto response,
                         client_.Range(start, EndOf(start), /*keys_only=*/true));
  std::map<std::string, Revision> heads;
  for (const etcdserverpb::KeyValue& head : response.kvs())
    heads[head.key().substr(start.size())] = head.mod_revision();
  return heads;
}

absl::StatusOr<StoredHead> EtcdStore::LoadHead(const std::string& name) {
  RINGD_ASSIGN_OR_RETURN(const auto response, client_.Range(KeyOf(kHeads) + name));
  if (response.kvs().empty()) return StoredHead();
  return StoredHead{response.kvs(0).mod_revision(), response.kvs(0).value()};
}

absl::StatusOr<std::string> EtcdStore::LoadChunk(const std::string& key) {
  const std::string start = absl::StrCat(KeyOf(kChunks), key, "/");
  RINGD_ASSIGN_OR_RETURN(const auto response, client_.Range(start, EndOf(start)));
  if (response.kvs().empty())
    return absl::NotFoundError(absl::StrCat("the store has no record ", key));
  std::string chunk;
  for (const etcdserverpb::KeyValue& piece : response.kvs()) chunk += piece.value();
  return chunk;
}

absl::StatusOr<Revision> EtcdStore::LoadReferences() {
  RINGD_ASSIGN_OR_RETURN(const auto response, client_.Range(KeyOf(kReferences)));
  return response.kvs().empty() ? kAbsent : response.kvs(0).mod_revision();
}

EtcdStore::Operations EtcdStore::Deletions(const std::vector<std::string>& chunks) const {
  Operations deletions;
  for (const std::string& chunk : chunks) {
    const std::string start = absl::StrCat(KeyOf(kChunks), chunk, "/");
    deletions.push_back(DeleteOp(start, EndOf(start)));
  }
  return deletions;
}

absl::Status EtcdStore::RunInBatches(Operations operations) {
  for (auto next = operations.begin(); next != operations.end();) {
    etcdserverpb::TxnRequest batch;
    for (size_t bytes = 0; next != operations.end() && bytes + kPieceBytes <= kBatchBytes &&
                           static_cast<size_t>(batch.success_size()) < kBatchOperations;
         ++next) {
      bytes += next->ByteSizeLong();
      *batch.add_success() = std::move(*next);
    }
    RINGD_RETURN_IF_ERROR(client_.Txn(batch).status());
  }
  return absl::OkStatus();
}

absl::StatusOr<Revision> EtcdStore::CompareAndSwap(const Commit& commit) {
  // The leader pauses between its writes anyway, and a failover must not wait.
  if (commit.leader_term == 0) BackOffForRivals();
  Operations puts;
  std::vector<std::string> new_chunks;
  size_t bytes = 0;
  for (const auto& [key, chunk] : commit.new_chunks) {
    for (size_t start = 0; start == 0 || start < chunk.size(); start += kPieceBytes) {
      puts.push_back(
          PutOp(KeyOf(PieceKey(key, start / kPieceBytes)), chunk.substr(start, kPieceBytes)));
    }
    new_chunks.push_back(key);
    bytes += chunk.size();
  }
  Operations deletions = Deletions(commit.old_chunks);

  const std::string head = KeyOf(kHeads) + commit.name;
  etcdserverpb::TxnRequest swap;
  *swap.add_compare() = ModifiedAt(head, commit.expected);
  if (commit.leader_term != 0)
    *swap.add_compare() = CreatedAt(KeyOf(kLeaderKey), commit.leader_term);
  *swap.add_success() = commit.head ? PutOp(head, *commit.head) : DeleteOp(head);
  if (commit.references) {
    *swap.add_compare() = ModifiedAt(KeyOf(kReferences), *commit.references);
    *swap.add_success() = PutOp(KeyOf(kReferences), "");
  }
  *swap.add_failure() = GetOp(KeyOf(kLeaderKey));
  *swap.add_failure() = PutOp(KeyOf(kContended), absl::StrCat(losses_ + 1));
  // Nearly always it all fits one request. Otherwise chunks go before the swap and deletions after.
  const bool is_whole = bytes <= kBatchBytes && puts.size() + deletions.size() <= kBatchOperations;
  if (is_whole) {
    swap.mutable_success()->Add(puts.begin(), puts.end());
    swap.mutable_success()->Add(deletions.begin(), deletions.end());
  } else {
    RINGD_RETURN_IF_ERROR(RunInBatches(std::move(puts)));
  }

  int attempts = 0;
  RINGD_ASSIGN_OR_RETURN(const auto response, client_.Txn(swap, &attempts));
  if (response.succeeded()) {
    losses_ = 0;
    if (!is_whole) RunInBatches(std::move(deletions)).IgnoreError();
    return response.header().revision();
  }
  // What beat a repeated swap may be its own first attempt, whose chunks are then in use. The
  // caller reads back, and finds that out.
  if (!is_whole && attempts == 1) RunInBatches(Deletions(new_chunks)).IgnoreError();
  const auto& leader = response.responses(0).response_range().kvs();
  if (commit.leader_term != 0 &&
      (leader.empty() || leader[0].create_revision() != commit.leader_term)) {
    return absl::FailedPreconditionError("this replica is no longer the leader");
  }
  ++losses_;
  return absl::AbortedError("another writer won");
}

// A replica that has just won is ready with its next write before the losers have caught up, and so
// could win for ever. It therefore pauses, for twice as long with each loss that it hears of.
void EtcdStore::BackOffForRivals() {
  int losses = 0;
  {
    const MutexLock lock(mutex_);
    if (Clock().Elapsed() - rival_heard_at_ < absl::Seconds(1)) losses = rivals_losses_;
    rivals_losses_ = 0;
  }
  if (losses <= losses_ + 1) return;
  thread_local absl::BitGen random;
  absl::SleepFor(absl::Milliseconds(1 << std::min(losses, 10)) * absl::Uniform(random, 0.5, 1.0));
}

void EtcdStore::OnWatchStart() {
  const MutexLock lock(mutex_);
  changes_.reset();
  ++reported_;
  changed_.notify_all();
}

void EtcdStore::OnEvents(const google::protobuf::RepeatedPtrField<etcdserverpb::Event>& events) {
  const MutexLock lock(mutex_);
  for (const etcdserverpb::Event& event : events) Note(event);
  if (change_bytes_ > kMaxChangeBytes) changes_.reset();
  if (reported_ != followed_) changed_.notify_all();
}

void EtcdStore::Note(const etcdserverpb::Event& event) {
  absl::string_view path = absl::StripPrefix(event.kv().key(), client_.prefix());
  const std::string& value = event.kv().value();
  const bool is_put = event.type() == etcdserverpb::Event::PUT;
  if (absl::ConsumePrefix(&path, kHeads)) {
    ++reported_;
    if (!is_put) changes_.reset();
    if (changes_) changes_->heads[std::string(path)] = {event.kv().mod_revision(), value};
  } else if (absl::ConsumePrefix(&path, kChunks)) {
    // One that comes in pieces is read when it is needed.
    if (!changes_ || !is_put || value.size() == kPieceBytes || !absl::ConsumeSuffix(&path, "/0000"))
      return;
    changes_->chunks[std::string(path)] = value;
    change_bytes_ += value.size();
  } else if (path == kContended) {
    rivals_losses_ = std::max<int>(rivals_losses_,
                                   std::min<uint64_t>(ParseWholeNumber(value).value_or(0), 1000));
    rival_heard_at_ = Clock().Elapsed();
  }
}

absl::StatusOr<StoreUpdate> EtcdStore::Follow(Revision seen, absl::Duration wait) {
  const MutexLock lock(mutex_);
  changed_.wait_for(mutex_, absl::ToChronoNanoseconds(wait),
                    [&]() ABSL_NO_THREAD_SAFETY_ANALYSIS { return reported_ != seen; });
  RINGD_RETURN_IF_ERROR(client_.presence());
  StoreUpdate update = {.revision = reported_, .age = client_.silence()};
  if (reported_ == seen) return update;
  if (followed_ == seen) update.changes = std::move(changes_);
  followed_ = reported_;
  changes_.emplace(StoreUpdate::Changes());
  change_bytes_ = 0;
  return update;
}

}  // namespace ringd
