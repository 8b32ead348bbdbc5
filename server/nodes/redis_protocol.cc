#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "base/limits.h"
#include "net/resp.h"
#include "server/nodes/node_protocol.h"

namespace ringd {
namespace {

// Redis's own limit for a key.
constexpr uint64_t kMaxStringLength = 512 * kMiB;

template <typename... Words>
std::string CommandOf(const Words&... words) {
  return resp::Encode({absl::string_view(words)...});
}

class Redis final : public CacheProtocol {
 public:
  Redis(NodeConnection& connection, ReadPassword read_password)
      : CacheProtocol(connection), read_password_(std::move(read_password)) {}

  Task<> Probe() override {
    if (!connection_.is_connected()) co_await Connect();
    co_await Call(CommandOf("PING"), "+PONG");
  }

  Task<> Empty() override {
    co_await Connect();
    // The keys are gone at once; only their memory is freed later.
    co_await Call(CommandOf("FLUSHALL", "ASYNC"), "+OK");
  }

  Task<> Sweep(NodeClient::KeyFilter is_stale) override {
    co_await Connect();
    co_await connection_.Write(CommandOf("INFO", "keyspace"));
    const std::string keyspace = co_await ReadString();
    const std::vector<absl::string_view> lines = absl::StrSplit(keyspace, '\n');
    for (absl::string_view line : lines) {
      if (!absl::ConsumePrefix(&line, "db")) continue;
      co_await Call(CommandOf("SELECT", line.substr(0, line.find(':'))), "+OK");
      co_await SweepDatabase(&is_stale);
    }
  }

 private:
  Task<> Connect() {
    const absl::StatusOr<std::string> password = read_password_();
    if (!password.ok()) {
      connection_.Fail(password.status());
      co_return;
    }
    co_await connection_.Connect();
    if (password->empty()) co_return;
    co_await connection_.Write(CommandOf("AUTH", *password));
    // Some errors repeat the command's words, so the answer is not shown.
    const std::string answer = co_await connection_.ReadLine();
    if (answer != "+OK") connection_.Fail(absl::UnavailableError("it refused the password"));
  }

  Task<> Call(std::string command, const char* expected) {
    co_await connection_.Write(std::move(command));
    const std::string answer = co_await connection_.ReadLine();
    Expect(absl::StartsWith(answer, expected), answer);
  }

  // The number in a line such as "*2" or "$5".
  Task<size_t> ReadSize(const char* mark) {
    const std::string line = co_await connection_.ReadLine();
    const uint64_t size = ParseWholeNumber(absl::ClippedSubstr(line, 1)).value_or(UINT64_MAX);
    Expect(absl::StartsWith(line, mark) && size <= kMaxStringLength, line);
    co_return connection_.ok() ? size : 0;
  }

  Task<std::string> ReadString() {
    const size_t size = co_await ReadSize("$");
    std::string text = co_await connection_.Read(size);
    co_await connection_.ReadLine();
    co_return text;
  }

  Task<> SweepDatabase(const NodeClient::KeyFilter* is_stale) {
    std::string cursor = "0";
    do {
      connection_.Extend();
      co_await connection_.Write(CommandOf("SCAN", cursor, "COUNT", "500"));
      co_await ReadSize("*");
      cursor = co_await ReadString();
      std::vector<std::string> unlink(1, "UNLINK");
      const size_t count = co_await ReadSize("*");
      for (size_t i = 0; i < count && connection_.ok(); ++i) {
        std::string key = co_await ReadString();
        if ((*is_stale)(key)) unlink.push_back(std::move(key));
      }
      if (unlink.size() > 1)
        co_await Call(resp::Encode(std::vector<absl::string_view>(unlink.begin(), unlink.end())),
                      ":");
    } while (cursor != "0" && connection_.ok());
  }

  const ReadPassword read_password_;
};

}  // namespace

std::unique_ptr<CacheProtocol> MakeRedisProtocol(NodeConnection& connection,
                                                 ReadPassword read_password) {
  return std::make_unique<Redis>(connection, std::move(read_password));
}

}  // namespace ringd
