#include "server/nodes/redis_connection.h"

#include <optional>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "base/limits.h"
#include "base/text.h"
#include "net/redis_replies.h"
#include "ring/formats/fence.h"

namespace ringd {
namespace {

constexpr absl::string_view kNull = "$-1\r\n";
// Redis's own limit for one string, and room for what comes with it.
constexpr size_t kMaxReplyBytes = 520 * kMiB;
// What is not Redis may never end its first line.
constexpr size_t kMaxLineBytes = 64 * kKiB;

absl::string_view FirstLine(absl::string_view reply) {
  return reply.substr(0, reply.find_first_of("\r\n"));
}

}  // namespace

Task<> RedisConnection::Connect() {
  const v1::NodeConnect& settings = node_.target().connect;
  const absl::StatusOr<std::string> password = node_.secrets().Password(settings);
  if (!password.ok()) {
    node_.Fail(password.status());
    co_return;
  }
  co_await node_.Connect();
  const std::string& user = settings.user();
  if (user.empty() && password->empty()) co_return;
  const std::string login =
      user.empty() ? CommandOf("AUTH", *password) : CommandOf("AUTH", user, *password);
  co_await node_.Write(login);
  // Some errors repeat the command's words, so the answer is not shown.
  const std::string answer = co_await node_.ReadLine();
  if (answer != "+OK") node_.Fail(absl::FailedPreconditionError("it refused the password"));
}

Task<absl::string_view> RedisConnection::Read() {
  resp::ReplyScanner scanner;
  while (ok()) {
    const absl::string_view unread = node_.unread();
    const resp::Parsed parsed = scanner.Scan(unread);
    if (parsed == resp::Parsed::kWhole) break;
    const bool is_one_line = unread.substr(0, kMaxLineBytes).find('\n') == absl::string_view::npos;
    if (parsed == resp::Parsed::kMalformed) {
      Reject(unread);
    } else if (unread.size() > (is_one_line ? kMaxLineBytes : kMaxReplyBytes)) {
      node_.Fail(absl::UnavailableError("its answer has no end"));
    } else {
      co_await node_.Fill();
    }
  }
  if (!ok()) co_return kNull;
  const absl::string_view reply = node_.Take(scanner.size());
  if (!resp::IsError(reply)) co_return reply;
  is_replica_ |= absl::StrContains(reply, "READONLY");
  // These say nothing of the node's health.
  for (const char* refusal : {"-NOAUTH", "-NOPERM", "-DENIED"}) {
    if (!absl::StartsWith(reply, refusal)) continue;
    node_.Fail(absl::FailedPreconditionError("it refused ringd: " + Quote(FirstLine(reply))));
    co_return kNull;
  }
  co_return reply;
}

Task<absl::string_view> RedisConnection::Ask(std::string command) {
  co_await node_.Write(std::move(command));
  const absl::string_view reply = co_await Read();
  co_return reply;
}

void RedisConnection::Reject(absl::string_view reply) {
  node_.Fail(absl::UnavailableError("it answered " + Quote(FirstLine(reply))));
}

Task<> RedisConnection::Do(std::string command, const char* expected_start) {
  const absl::string_view reply = co_await Ask(std::move(command));
  if (!absl::StartsWith(reply, expected_start)) Reject(reply);
}

Task<int64_t> RedisConnection::AskForNumber(std::string command) {
  const absl::string_view reply = co_await Ask(std::move(command));
  const std::optional<int64_t> number = resp::IntegerOf(reply);
  if (!number) Reject(reply);
  co_return number.value_or(0);
}

Task<std::string> RedisConnection::AskForText(std::string command) {
  const absl::string_view reply = co_await Ask(std::move(command));
  const std::optional<absl::string_view> text = resp::BulkOf(reply);
  if (!text && !resp::IsNull(reply)) Reject(reply);
  co_return std::string(text.value_or(""));
}

Task<RedisConnection::Fields> RedisConnection::Info(const char* section) {
  const std::string text = co_await AskForText(CommandOf("INFO", section));
  Fields fields;
  for (const auto& [name, value] : resp::InfoFields(text)) fields.emplace(name, value);
  co_return fields;
}

Task<std::map<std::string, uint64_t>> RedisConnection::CountKeys() {
  const std::string text = co_await AskForText(CommandOf("INFO", "keyspace"));
  std::map<std::string, uint64_t> counts;
  for (const auto& [number, database] : resp::InfoKeyspace(resp::InfoFields(text)))
    counts[absl::StrCat(number)] = database.keys;
  co_return counts;
}

Task<bool> RedisConnection::Next(Walk* walk, size_t count) {
  walk->keys.clear();
  if (walk->cursor == "0") co_return false;
  node_.Extend();
  if (walk->cursor.empty()) {
    walk->cursor = "0";
    co_await Do(CommandOf("SELECT", walk->database), "+OK");
  }
  const std::string wanted = absl::StrCat(count);
  const absl::string_view reply = co_await Ask(CommandOf("SCAN", walk->cursor, "COUNT", wanted));
  walk->page = std::string(reply);
  absl::string_view rest = walk->page;
  const std::optional<absl::string_view> cursor = resp::TakeScanCursor(rest);
  if (!cursor) {
    Reject(walk->page);
    co_return false;
  }
  walk->cursor = std::string(*cursor);
  while (const std::optional<absl::string_view> key = resp::TakeBulk(rest)) {
    if (!IsOwnKey(*key)) walk->keys.push_back(*key);
  }
  co_return true;
}

}  // namespace ringd
