#include "proxy/redis/keyspace.h"

#include <algorithm>
#include <utility>

#include "absl/container/flat_hash_set.h"
#include "absl/random/random.h"
#include "absl/strings/str_cat.h"
#include "base/text.h"
#include "net/redis_handover.h"
#include "proxy/redis/key_walk.h"
#include "proxy/routing/failures.h"
#include "ring/formats/fence.h"

namespace ringd::proxy::redis {
namespace {

constexpr char kPageSize[] = "1000";
// What a set takes for each key beside its bytes, and then the reply.
constexpr size_t kBytesPerListedKey = 80;
// Past this, DBSIZE does not list the keys in order to count each once.
constexpr int64_t kMaxCounted = 100'000;

template <typename Keys>
std::string ArrayOf(const Keys& keys) {
  return resp::Encode(std::vector<absl::string_view>(keys.begin(), keys.end()));
}

class Scan final : public Procedure {
 public:
  Scan(Dispatcher& client, Words words)
      : walk_(client, client.channel.database, {words.begin() + 2, words.end()}) {}

  std::optional<KeptReply> Step(Words words) override {
    const std::optional<uint64_t> cursor = ParseWholeNumber(words[1]);
    if (!cursor) return KeptReply(resp::Error("ERR invalid cursor"), Reply::kError);
    const std::optional<KeyWalk::Page> page = walk_.Next(*cursor);
    if (!page) return std::nullopt;
    if (page->error.is_error()) return page->error;
    return KeptReply(
        absl::StrCat("*2\r\n", resp::Bulk(absl::StrCat(page->cursor)), ArrayOf(page->keys)));
  }

 private:
  KeyWalk walk_;
};

// All the keys that match, each once. Unlike KEYS on a node, it holds nobody else up.
class Listing {
 public:
  Listing(Dispatcher& client, absl::string_view pattern)
      : client_(client),
        walk_(client, client.channel.database, {"MATCH", std::string(pattern), "COUNT", kPageSize}),
        charge_(client.context().loop.budget()) {}

  // Nothing while the client must wait. Then an error, or an empty reply once it has all the keys
  // or at least `enough`.
  std::optional<KeptReply> Advance(size_t enough = SIZE_MAX) {
    while (std::optional<KeyWalk::Page> page = walk_.Next(cursor_)) {
      if (page->error.is_error()) return std::move(page->error);
      size_t bytes = charge_.bytes();
      for (std::string& key : page->keys) {
        const size_t size = key.size();
        if (keys_.insert(std::move(key)).second) bytes += 2 * size + kBytesPerListedKey;
      }
      if (!charge_.TrySet(bytes)) return client_.context().protocol.Failure(kNoRoomForReply);
      cursor_ = page->cursor;
      if (cursor_ == 0 || keys_.size() >= enough) return KeptReply();
    }
    return std::nullopt;
  }

  const absl::flat_hash_set<std::string>& keys() const { return keys_; }

 private:
  Dispatcher& client_;
  KeyWalk walk_;
  uint64_t cursor_ = 0;
  absl::flat_hash_set<std::string> keys_;
  Charge charge_;
};

class Keys final : public Procedure {
 public:
  Keys(Dispatcher& client, Words words) : listing_(client, words[1]) {}

  std::optional<KeptReply> Step(Words /*words*/) override {
    std::optional<KeptReply> end = listing_.Advance();
    if (!end || end->is_error()) return end;
    return KeptReply(ArrayOf(listing_.keys()));
  }

 private:
  Listing listing_;
};

// Asks one node, and lists keys if that has none to give.
class RandomKey final : public Procedure {
 public:
  explicit RandomKey(Dispatcher& client)
      : client_(client), inquiry_(client), listing_(client, "*") {}

  std::optional<KeptReply> Step(Words /*words*/) override {
    const Pools& pools = client_.context().pools;
    if (!std::exchange(has_started_, true) && client_.AdmitAll().is_open()) {
      asked_ = pools.AnyLive(absl::Uniform<uint32_t>(random_));
      inquiry_.Ask(client_.UpstreamOf(*asked_), {resp::Encode({"RANDOMKEY"}), kEveryRing});
    }
    if (inquiry_.is_waiting()) return std::nullopt;
    for (KeptReply& reply : inquiry_.Take()) {
      const std::optional<absl::string_view> key = resp::BulkOf(reply.bytes);
      if (key && !IsOwnKey(*key) && pools.OwnerOf(*key).pool == asked_) return std::move(reply);
    }
    std::optional<KeptReply> end = listing_.Advance(1);
    if (!end || end->is_error()) return end;
    const auto& keys = listing_.keys();
    if (keys.empty()) return KeptReply(client_.channel.version == 3 ? "_\r\n" : "$-1\r\n");
    const auto place = absl::Uniform<ptrdiff_t>(random_, 0, std::ssize(keys));
    return KeptReply(resp::Bulk(*std::next(keys.begin(), place)));
  }

 private:
  Dispatcher& client_;
  Inquiry inquiry_;
  Listing listing_;
  absl::InsecureBitGen random_;
  bool has_started_ = false;
  Pool* asked_ = nullptr;
};

class DatabaseSize final : public Procedure {
 public:
  explicit DatabaseSize(Dispatcher& client) : client_(client), inquiry_(client) {}

  std::optional<KeptReply> Step(Words /*words*/) override {
    if (inquiry_.is_waiting()) return std::nullopt;
    if (!listing_ && !inquiry_.has_asked()) return Ask();
    if (!listing_) {
      // Each node's size, and then how many of those keys are ringd's.
      int64_t size = 0;
      int sign = 1;
      for (KeptReply& reply : inquiry_.Take()) {
        if (reply.is_error() && sign > 0) return std::move(reply);
        size += std::exchange(sign, -sign) * resp::IntegerOf(reply.bytes).value_or(0);
      }
      if (!has_copies_ || size > kMaxCounted) return KeptReply(resp::Integer(size));
      listing_.emplace(client_, "*");
    }
    std::optional<KeptReply> end = listing_->Advance();
    if (!end || end->is_error()) return end;
    return KeptReply(resp::Integer(std::ssize(listing_->keys())));
  }

 private:
  std::optional<KeptReply> Ask() {
    const Dispatcher::Gate gate = client_.AdmitAll();
    if (!gate.is_open()) return client_.ReplyTo(gate);
    const Pools& pools = client_.context().pools;
    has_copies_ = HasSwitched(pools.view());
    std::vector<std::string> exists = OwnKeysOf(pools.view());
    exists.insert(exists.begin(), "EXISTS");
    const std::string commands = resp::Encode({"DBSIZE"}) + ArrayOf(exists);
    absl::flat_hash_set<Pool*> all(pools.live().begin(), pools.live().end());
    all.insert(pools.sources().begin(), pools.sources().end());
    for (Pool* pool : all) inquiry_.Ask(client_.UpstreamOf(*pool), {commands, kEveryRing, 2});
    return std::nullopt;
  }

  Dispatcher& client_;
  Inquiry inquiry_;
  bool has_copies_ = false;
  std::optional<Listing> listing_;
};

}  // namespace

std::unique_ptr<Procedure> ReadKeyspace(Dispatcher& client, absl::string_view name, Words words) {
  if (name == "scan") return std::make_unique<Scan>(client, words);
  if (name == "keys") return std::make_unique<Keys>(client, words);
  if (name == "randomkey") return std::make_unique<RandomKey>(client);
  return std::make_unique<DatabaseSize>(client);
}

std::vector<std::string> OwnKeysOf(const View& view) {
  std::vector<std::string> keys;
  for (const Mirror::Copy& ring : view.rings()) {
    for (const auto key_of : {FenceKey, CleanedKey, HandoverKey, redis_handover::SettledSetKey})
      keys.push_back(key_of(ring.position.name()));
  }
  return keys;
}

bool HasSwitched(const View& view) {
  return std::ranges::any_of(view.rings(), &Mirror::Copy::has_switched);
}

}  // namespace ringd::proxy::redis
