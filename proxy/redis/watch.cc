#include "proxy/redis/watch.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/text.h"
#include "proxy/routing/failures.h"
#include "proxy/session/inquiry.h"

namespace ringd::proxy::redis {
namespace {

constexpr size_t kBytesPerWatchedKey = 64;
constexpr char kOtherChannel[] =
    "SELECT and HELLO cannot come between WATCH and EXEC through ringproxy";

}  // namespace

class Watch::Adding final : public Procedure {
 public:
  explicit Adding(Watch& watch) : watch_(watch), client_(watch.client_), inquiry_(client_) {}

  std::optional<KeptReply> Step(Words words) override {
    if (inquiry_.is_waiting()) return std::nullopt;
    if (inquiry_.has_asked()) {
      KeptReply reply = std::move(inquiry_.Take()[0]);
      if (reply.is_error()) watch_.NoteFault(client_.context().protocol.CauseOf(reply.view()));
      return reply;
    }
    const Words keys = words.subspan(1);
    const Dispatcher::Gate gate = client_.Admit(keys);
    if (gate.must_wait()) return std::nullopt;
    if (gate.state == Dispatcher::Gate::kRefused) return Fail(gate.refusal);
    if (watch_.IsLost()) return KeptReply(std::string(resp::kOk));
    const Dispatcher::Route route = client_.RouteOf(keys);
    Pool* const pool = route.owner.pool;
    if (pool == nullptr) return Fail(client_.FailureOf(route, keys));
    std::unique_ptr<Lease>& lease = watch_.lease_;
    if (lease != nullptr && &lease->pool() != pool) {
      const absl::string_view both[] = {watch_.keys_[0], keys[0]};
      return Fail(client_.FailureOf({.stray = 1, .is_spread = true}, both));
    }
    if (lease != nullptr && lease->upstream().channel() != client_.channel)
      return Fail(kOtherChannel);
    const std::string command = resp::Encode(words);
    if (!watch_.for_keys_.TrySet(watch_.for_keys_.bytes() + command.size() +
                                 keys.size() * kBytesPerWatchedKey))
      return Fail(kNoRoomForRequest);
    if (lease == nullptr)
      lease = Lease::Take(*pool, client_.channel, client_.context().shared.leases);
    if (lease == nullptr) return Fail(NoLease(client_.context().settings));
    for (const absl::string_view key : keys) watch_.keys_.emplace_back(key);
    inquiry_.Ask(lease->upstream(), {command, route.rings});
    return std::nullopt;
  }

 private:
  KeptReply Fail(absl::string_view text) {
    watch_.NoteFault(text);
    return client_.context().protocol.Failure(text);
  }

  Watch& watch_;
  Dispatcher& client_;
  Inquiry inquiry_;
};

class Watch::Executing final : public Procedure {
 public:
  Executing(std::unique_ptr<Watch> watch, std::unique_ptr<Transaction> transaction)
      : watch_(std::move(watch)),
        transaction_(std::move(transaction)),
        client_(watch_->client_),
        inquiry_(client_),
        keys_(watch_->keys_.begin(), watch_->keys_.end()) {
    for (const absl::string_view key : transaction_->keys()) keys_.push_back(key);
  }

  std::optional<KeptReply> Step(Words /*words*/) override {
    if (inquiry_.is_waiting()) return std::nullopt;
    if (inquiry_.has_asked()) {
      std::vector<KeptReply> replies = inquiry_.Take();
      const auto refusal =
          std::find_if(replies.begin() + 1, replies.end() - 1, std::mem_fn(&KeptReply::is_error));
      return Transaction::Outcome(replies[0], *refusal, replies.back());
    }
    if (!watch_->fault_.empty()) return Discard("its WATCH failed: " + watch_->fault_);
    const Dispatcher::Gate gate = client_.Admit(keys_);
    if (!gate.is_open()) return client_.ReplyTo(gate);
    Upstream& upstream = watch_->lease_->upstream();
    if (upstream.channel() != client_.channel) return Discard(kOtherChannel);
    if (watch_->IsLost()) return KeptReply(client_.channel.version == 3 ? "_\r\n" : "*-1\r\n");
    const Dispatcher::Route route = client_.RouteOf(keys_);
    if (route.is_spread) return transaction_->RefusalOfEach(client_.FailureOf(route, keys_));
    if (route.owner.pool == nullptr)
      return client_.context().protocol.Failure(client_.FailureOf(route, keys_));
    route.owner.CountLoad(keys_[0]);
    client_.MarkWrites(keys_, writes_);
    transaction_->LoadScripts(upstream);
    inquiry_.Ask(upstream, {transaction_->bytes(), route.rings, transaction_->commands()});
    return std::nullopt;
  }

 private:
  static KeptReply Discard(absl::string_view cause) {
    return KeptReply(resp::Error(absl::StrCat("EXECABORT Transaction discarded because ", cause)),
                     Reply::kFailure);
  }

  const std::unique_ptr<Watch> watch_;
  const std::unique_ptr<Transaction> transaction_;
  Dispatcher& client_;
  Inquiry inquiry_;
  // The watched ones first.
  std::vector<absl::string_view> keys_;
  Writes writes_;
};

Watch::~Watch() {
  if (lease_ != nullptr && !lease_->upstream().has_ended())
    lease_->upstream().Send({resp::Encode({"UNWATCH"})}, ReplyHandler::Nobody());
}

std::unique_ptr<Procedure> Watch::Add() { return std::make_unique<Adding>(*this); }

std::unique_ptr<Procedure> Watch::Exec(std::unique_ptr<Watch> watch,
                                       std::unique_ptr<Transaction> transaction) {
  return std::make_unique<Executing>(std::move(watch), std::move(transaction));
}

bool Watch::IsLost() const {
  if (lease_ == nullptr) return false;
  return lease_->upstream().has_ended() || std::ranges::any_of(keys_, [&](const std::string& key) {
           const Pool* const owner = client_.context().pools.OwnerOf(key).pool;
           return owner != nullptr && owner != &lease_->pool();
         });
}

std::string NoLease(const Settings& settings) {
  return absl::StrCat("ringproxy has given out all its ", Grouped(settings.max_dedicated),
                      " connections for WATCH and blocking commands; see --max-dedicated");
}

}  // namespace ringd::proxy::redis
