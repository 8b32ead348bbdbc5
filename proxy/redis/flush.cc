#include "proxy/redis/flush.h"

#include <set>
#include <utility>

#include "absl/strings/str_cat.h"
#include "net/redis_replies.h"
#include "net/resp.h"
#include "proxy/redis/key_walk.h"
#include "proxy/redis/keyspace.h"

namespace ringd::proxy::redis {
namespace {

// KEYS are those to keep, and ARGV is the command.
constexpr char kFlushAround[] = R"(
local kept = {}
redis.call('SELECT', 0)
for i, key in ipairs(KEYS) do kept[i] = redis.call('DUMP', key) end
redis.call(unpack(ARGV))
for i, key in ipairs(KEYS) do
  if kept[i] then redis.call('RESTORE', key, 0, kept[i]) end
end
return redis.status_reply('OK'))";

class Flushing final : public Procedure {
 public:
  Flushing(Dispatcher& client, bool is_of_all)
      : client_(client), is_of_all_(is_of_all), inquiry_(client) {
    client.MarkAllWritten(writes_);
  }

  std::optional<KeptReply> Step(Words words) override {
    if (inquiry_.is_waiting()) return std::nullopt;
    for (KeptReply& reply : inquiry_.Take()) {
      if (reply.is_error()) return std::move(reply);
      if (stage_ == Stage::kListing && is_of_all_) ReadDatabases(reply.bytes);
    }
    if (stage_ == Stage::kStart) return Start(words);
    stage_ = Stage::kDeleting;
    while (!databases_.empty() && !inquiry_.has_asked()) {
      if (!walk_)
        walk_.emplace(client_, *databases_.begin(), std::vector<std::string>{"COUNT", "1000"});
      if (!page_) page_ = walk_->Next(cursor_);
      if (!page_) return std::nullopt;
      if (page_->error.is_error()) return std::move(page_->error);
      const Dispatcher::Gate gate = DeletePage();
      if (!gate.is_open()) return client_.ReplyTo(gate);
      cursor_ = std::exchange(page_, std::nullopt)->cursor;
      if (cursor_ != 0) continue;
      walk_.reset();
      databases_.erase(databases_.begin());
    }
    if (inquiry_.has_asked()) return std::nullopt;
    return KeptReply(std::string(resp::kOk));
  }

 private:
  enum class Stage { kStart, kFlushing, kListing, kDeleting };

  std::optional<KeptReply> Start(Words words) {
    const Dispatcher::Gate gate = client_.AdmitFlush();
    if (!gate.is_open()) return client_.ReplyTo(gate);
    const Pools& pools = client_.context().pools;
    if (HasSwitched(pools.view())) {
      stage_ = Stage::kListing;
      if (!is_of_all_) databases_ = {client_.channel.database};
      for (const auto* some : {&pools.sources(), &pools.live()}) {
        for (Pool* pool : *some)
          inquiry_.Ask(pool->ForOwnUse(), {resp::Encode({"INFO", "keyspace"}), kEveryRing});
      }
      return std::nullopt;
    }
    stage_ = Stage::kFlushing;
    const std::vector<std::string> own = OwnKeysOf(pools.view());
    const std::string count = absl::StrCat(own.size());
    std::vector<absl::string_view> script = {"EVAL", kFlushAround, count};
    script.insert(script.end(), own.begin(), own.end());
    script.insert(script.end(), words.begin(), words.end());
    for (Pool* pool : pools.live()) {
      const bool has_own = !pool->fences().empty() && (is_of_all_ || client_.channel.database == 0);
      inquiry_.Ask(client_.UpstreamOf(*pool), {resp::Encode(has_own ? script : words), kEveryRing});
    }
    return std::nullopt;
  }

  void ReadDatabases(absl::string_view reply) {
    const resp::Fields fields = resp::InfoFields(resp::BulkOf(reply).value_or(""));
    for (const auto& database : resp::InfoKeyspace(fields)) databases_.insert(database.first);
  }

  Dispatcher::Gate DeletePage() {
    const std::vector<absl::string_view> keys(page_->keys.begin(), page_->keys.end());
    const Channel channel = {.database = *databases_.begin()};
    Dispatcher::Gate gate = client_.AdmitFlush();
    if (gate.is_open()) gate = client_.Admit(keys, channel.database);
    if (!gate.is_open()) return gate;
    const Dispatcher::Spread spread = client_.SpreadOf(keys);
    if (!spread.failure.empty()) return {Dispatcher::Gate::kRefused, spread.failure};
    std::vector<std::vector<absl::string_view>> commands(spread.parts.size(), {"UNLINK"});
    for (size_t key = 0; key < keys.size(); ++key)
      commands[spread.part_of_key[key]].push_back(keys[key]);
    for (size_t part = 0; part < commands.size(); ++part) {
      const auto [pool, rings] = spread.parts[part];
      inquiry_.Ask(pool->For(client_.id(), channel), {resp::Encode(commands[part]), rings});
    }
    return gate;
  }

  Dispatcher& client_;
  const bool is_of_all_;
  Inquiry inquiry_;
  Writes writes_;
  Stage stage_ = Stage::kStart;
  // Those whose keys have yet to be deleted one by one.
  std::set<uint32_t> databases_;
  std::optional<KeyWalk> walk_;
  uint64_t cursor_ = 0;
  std::optional<KeyWalk::Page> page_;
};

}  // namespace

std::unique_ptr<Procedure> Flush(Dispatcher& client, bool is_of_all_databases) {
  return std::make_unique<Flushing>(client, is_of_all_databases);
}

}  // namespace ringd::proxy::redis
