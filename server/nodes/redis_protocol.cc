#include <set>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "base/limits.h"
#include "base/log.h"
#include "net/resp.h"
#include "ring/formats/fence.h"
#include "server/nodes/node_protocol.h"

namespace ringd {
namespace {

// Redis's own limit for a key.
constexpr uint64_t kMaxStringLength = 512 * kMiB;

// How long a proxy may take to catch up with the fence before it is cut off.
constexpr auto kGrace = std::chrono::milliseconds(250);
constexpr auto kGracePoll = std::chrono::milliseconds(10);

// Each script is one step on the node, so nothing can come between its guard and its work. A full
// node lets a script write once it has deleted something, and refuses MULTI altogether.

// Raises the number in a key to ARGV[1].
constexpr char kRaise[] = R"(
redis.call('SELECT', 0)
if (tonumber(redis.call('GET', KEYS[1])) or 0) < tonumber(ARGV[1]) then
  redis.call('DEL', KEYS[1])
  redis.call('SET', KEYS[1], ARGV[1])
end
return 1)";

// KEYS are the cleaned key and the fence, and ARGV[1] the stamp. Gives 0 without FLUSHALL.
constexpr char kEmpty[] = R"(
redis.call('SELECT', 0)
if (tonumber(redis.call('GET', KEYS[1])) or 0) >= tonumber(ARGV[1]) then return 1 end
local fence = redis.call('GET', KEYS[2])
if redis.pcall('FLUSHALL', 'ASYNC').err then return 0 end
redis.call('SET', KEYS[1], ARGV[1])
if fence then redis.call('SET', KEYS[2], fence) end
return 1)";

// KEYS are the cleaned key and those to delete, and ARGV the stamp and their database. Gives 0 if
// this cleanup is over.
constexpr char kDelete[] = R"(
redis.call('SELECT', 0)
if (tonumber(redis.call('GET', KEYS[1])) or 0) >= tonumber(ARGV[1]) then return 0 end
redis.call('SELECT', ARGV[2])
for i = 2, #KEYS do redis.call('UNLINK', KEYS[i]) end
return 1)";

template <typename... Words>
std::string CommandOf(const Words&... words) {
  return resp::Encode({absl::string_view(words)...});
}

// The value of `name=` in a line of CLIENT LIST.
absl::string_view ClientField(absl::string_view line, absl::string_view name) {
  for (absl::string_view field : absl::StrSplit(line, ' ')) {
    if (absl::ConsumePrefix(&field, name) && absl::ConsumePrefix(&field, "=")) return field;
  }
  return "";
}

class Redis final : public CacheProtocol {
 public:
  explicit Redis(NodeConnection& connection)
      : CacheProtocol(connection),
        target_(connection.target()),
        fence_key_(FenceKey(target_.ring)),
        cleaned_key_(CleanedKey(target_.ring)) {}

  Task<> Probe() override {
    if (!connection_.is_connected()) co_await Connect();
    co_await Call(CommandOf("PING"), "+PONG");
    if (!target_.check.require_master()) co_return;
    co_await connection_.Write(CommandOf("INFO", "replication"));
    const std::string replication = co_await ReadString();
    if (!absl::StrContains(replication, "role:master"))
      connection_.Fail(absl::UnavailableError("it is a Redis replica, not a master"));
  }

  Task<> RaiseFence(bool is_refresh) override {
    co_await Fence(is_refresh);
    ForgiveReplica();
  }

  Task<> Clean(NodeClient::Cleanup cleanup) override {
    co_await Fence(/*is_refresh=*/false);
    ForgiveReplica();
    if (!connection_.is_connected() && connection_.ok()) co_await Connect();
    const uint64_t cleaned = co_await ReadNumber(&cleaned_key_);
    if (cleaned >= cleanup.stamp) co_return;
    co_await connection_.Write(CommandOf("INFO", "replication"));
    const std::string replication = co_await ReadString();
    if (!absl::StrContains(replication, "slave_read_only:1")) {
      co_await Delete(&cleanup);
    } else if (absl::StrContains(replication, "master_link_status:up")) {
      LogWarning(
          absl::StrCat(target_.address, " is a read-only replica, so nothing is deleted from it"));
    } else {
      connection_.Fail(absl::FailedPreconditionError(
          "it is a read-only replica that has lost its master, and may hold stale values"));
    }
  }

 private:
  Task<> Connect() {
    const absl::StatusOr<std::string> password = connection_.secrets().Password(target_.connect);
    if (!password.ok()) {
      connection_.Fail(password.status());
      co_return;
    }
    co_await connection_.Connect();
    const std::string& user = target_.connect.user();
    if (user.empty() && password->empty()) co_return;
    const std::string login =
        user.empty() ? CommandOf("AUTH", *password) : CommandOf("AUTH", user, *password);
    co_await connection_.Write(login);
    // Some errors repeat the command's words, so the answer is not shown.
    const std::string answer = co_await connection_.ReadLine();
    if (answer != "+OK") connection_.Fail(absl::FailedPreconditionError("it refused the password"));
  }

  // A line of a reply, unless it is an error that says nothing of the node's health.
  Task<std::string> ReadLine() {
    const std::string line = co_await connection_.ReadLine();
    for (const char* refusal : {"-NOAUTH", "-NOPERM", "-DENIED"}) {
      if (absl::StartsWith(line, refusal))
        connection_.Fail(absl::FailedPreconditionError("it refused ringd: " + Quote(line)));
    }
    is_replica_ |= absl::StartsWith(line, "-") && absl::StrContains(line, "READONLY");
    co_return line;
  }

  // A read-only replica cannot take a fence.
  void ForgiveReplica() {
    if (is_replica_) connection_.Retry();
  }

  Task<std::string> Call(std::string command, const char* expected) {
    co_await connection_.Write(std::move(command));
    const std::string answer = co_await ReadLine();
    Expect(absl::StartsWith(answer, expected), answer);
    co_return answer;
  }

  // The number in a line such as "*2" or "$5". Nothing for a null.
  Task<std::optional<size_t>> ReadSize(const char* mark) {
    const std::string line = co_await ReadLine();
    if (line == "$-1") co_return std::nullopt;
    // Such a node lets no proxy name its connections either.
    if (absl::StartsWith(line, "-ERR unknown command") && absl::StrContains(line, "CLIENT")) {
      lacks_client_ = true;
      co_return std::nullopt;
    }
    const uint64_t size = ParseWholeNumber(absl::ClippedSubstr(line, 1)).value_or(UINT64_MAX);
    Expect(absl::StartsWith(line, mark) && size <= kMaxStringLength, line);
    co_return connection_.ok() ? size : 0;
  }

  Task<std::string> ReadString() {
    const std::optional<size_t> size = co_await ReadSize("$");
    if (!size) co_return "";
    std::string text = co_await connection_.Read(*size);
    co_await connection_.ReadLine();
    co_return text;
  }

  // Of one of ringd's own keys; 0 if it is gone.
  Task<uint64_t> ReadNumber(const std::string* key) {
    co_await connection_.Write(CommandOf("GET", *key));
    const std::string text = co_await ReadString();
    const uint64_t number = ParseWholeNumber(text).value_or(0);
    CheckNotAhead(number);
    co_return number;
  }

  Task<> Fence(bool is_refresh) {
    co_await Connect();
    const uint64_t had = co_await ReadNumber(&fence_key_);
    if (is_refresh && had == target_.fence) co_return;
    const auto deadline = std::chrono::steady_clock::now() + kGrace;
    while (!is_refresh && std::chrono::steady_clock::now() < deadline) {
      const std::vector<std::string> behind = co_await ListLateProxies();
      if (behind.empty()) break;
      co_await connection_.SleepUntil(std::chrono::steady_clock::now() + kGracePoll);
      connection_.Extend();
    }
    const std::string number = absl::StrCat(target_.fence);
    co_await Call(CommandOf("EVAL", kRaise, "1", fence_key_, number), ":");
    // Listed again, since only a connection that comes after this point is sure to see the fence.
    const std::vector<std::string> late = co_await ListLateProxies();
    for (const std::string& id : late) co_await Call(CommandOf("CLIENT", "KILL", "ID", id), ":");
    if (lacks_client_)
      LogWarning(target_.address +
                 " has no CLIENT command, so no late proxy can be cut off from it");
    if (!late.empty() && connection_.ok())
      LogWarning(absl::StrCat("cut off ", Counted(late.size(), "connection"),
                              " of late proxies from ", target_.address));
    if (!bypassing_.empty())
      LogWarning(absl::StrCat(bypassing_, " uses ", target_.address,
                              " without ringproxy, so the fence does not stop it"));
  }

  // The ids of their connections.
  Task<std::vector<std::string>> ListLateProxies() {
    // What ringd's probes and monitors send.
    static const auto* const kHarmless = new std::set<absl::string_view>{
        "NULL", "auth", "hello", "ping", "info", "client", "config", "slowlog", "latency"};
    co_await connection_.Write(CommandOf("CLIENT", "LIST", "TYPE", "normal"));
    const std::string list = co_await ReadString();
    std::vector<std::string> late;
    std::string other;
    bool has_proxies = false;
    const std::vector<absl::string_view> lines = absl::StrSplit(list, '\n', absl::SkipEmpty());
    for (const absl::string_view line : lines) {
      const std::optional<uint64_t> fence = FenceInName(ClientField(line, "name"), target_.ring);
      has_proxies |= fence.has_value();
      if (fence && *fence < target_.fence) late.emplace_back(ClientField(line, "id"));
      const absl::string_view command = ClientField(line, "cmd");
      // ringd's other work on the node is short.
      const bool is_lasting = ParseWholeNumber(ClientField(line, "age")).value_or(0) > 1;
      if (!fence && is_lasting && !kHarmless->contains(command.substr(0, command.find('|'))))
        other = std::string(ClientField(line, "addr"));
    }
    bypassing_ = has_proxies ? other : "";
    co_return late;
  }

  Task<std::vector<std::string>> ListDatabases() {
    co_await connection_.Write(CommandOf("INFO", "keyspace"));
    const std::string keyspace = co_await ReadString();
    std::vector<std::string> databases;
    const std::vector<absl::string_view> lines = absl::StrSplit(keyspace, '\n');
    for (absl::string_view line : lines) {
      if (absl::ConsumePrefix(&line, "db")) databases.emplace_back(line.substr(0, line.find(':')));
    }
    co_return databases;
  }

  // The next keys of the selected database, without ringd's own. The cursor starts and ends at "0".
  Task<std::vector<std::string>> Scan(std::string* cursor) {
    connection_.Extend();
    co_await connection_.Write(CommandOf("SCAN", *cursor, "COUNT", "500"));
    co_await ReadSize("*");
    *cursor = co_await ReadString();
    const std::optional<size_t> count = co_await ReadSize("*");
    std::vector<std::string> keys;
    for (size_t i = 0; i < count.value_or(0) && connection_.ok(); ++i) {
      std::string key = co_await ReadString();
      if (!IsOwnKey(key)) keys.push_back(std::move(key));
    }
    if (!connection_.ok()) *cursor = "0";
    co_return keys;
  }

  Task<> Delete(const NodeClient::Cleanup* cleanup) {
    const std::vector<std::string> databases = co_await ListDatabases();
    std::vector<std::string> sample;
    for (const std::string& database : databases) {
      co_await Call(CommandOf("SELECT", database), "+OK");
      std::string cursor = "0";
      do {
        const std::vector<std::string> keys = co_await Scan(&cursor);
        sample.insert(sample.end(), keys.begin(), keys.end());
      } while (cursor != "0" && sample.size() < kSampleSize);
    }
    CheckSample(sample, *cleanup);

    const std::string stamp = absl::StrCat(cleanup->stamp);
    if (cleanup->is_stale == nullptr) {
      // The keys are gone at once; only their memory is freed later.
      const std::string emptied =
          co_await Call(CommandOf("EVAL", kEmpty, "2", cleaned_key_, fence_key_, stamp), ":");
      if (emptied == ":1") co_return;
    }
    for (const std::string& database : databases)
      co_await Sweep(&database, &stamp, &cleanup->is_stale);
    co_await Call(CommandOf("EVAL", kRaise, "1", cleaned_key_, stamp), ":");
  }

  Task<> Sweep(const std::string* database, const std::string* stamp,
               const NodeClient::KeyFilter* is_stale) {
    co_await Call(CommandOf("SELECT", *database), "+OK");
    std::string cursor = "0";
    do {
      std::vector<std::string> keys = co_await Scan(&cursor);
      if (*is_stale != nullptr) std::erase_if(keys, std::not_fn(*is_stale));
      if (keys.empty()) continue;
      const std::string deleted = co_await Call(DeleteCommand(keys, *stamp, *database), ":");
      if (deleted != ":1") break;
    } while (cursor != "0");
  }

  std::string DeleteCommand(const std::vector<std::string>& keys, const std::string& stamp,
                            const std::string& database) const {
    const std::string count = absl::StrCat(keys.size() + 1);
    std::vector<absl::string_view> words = {"EVAL", kDelete, count, cleaned_key_};
    words.insert(words.end(), keys.begin(), keys.end());
    words.insert(words.end(), {stamp, database});
    return resp::Encode(words);
  }

  const NodeClient::Target& target_;
  const std::string fence_key_;
  const std::string cleaned_key_;
  bool is_replica_ = false;
  bool lacks_client_ = false;
  // The address of a client that does not go through a proxy, if others do.
  std::string bypassing_;
};

}  // namespace

std::unique_ptr<CacheProtocol> MakeRedisProtocol(NodeConnection& connection) {
  return std::make_unique<Redis>(connection);
}

}  // namespace ringd
