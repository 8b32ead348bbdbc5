#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "server/nodes/node_protocol.h"

namespace ringd {
namespace {

constexpr size_t kDeletesAtOnce = 200;

// The key in a line of a dump, where it is percent-encoded.
std::string KeyOf(absl::string_view line) {
  line = absl::StripPrefix(line.substr(0, line.find(' ')), "key=");
  std::string key;
  for (size_t i = 0; i < line.size(); ++i) {
    uint32_t byte = 0;
    const bool is_escape = line[i] == '%' && absl::SimpleHexAtoi(line.substr(i + 1, 2), &byte);
    key += is_escape ? static_cast<char>(byte) : line[i];
    if (is_escape) i += 2;
  }
  return key;
}

std::string DeleteCommand(const std::string& key) {
  // The binary protocol allows keys that would break a line of text.
  const bool is_plain = std::none_of(key.begin(), key.end(),
                                     [](char c) { return c == ' ' || absl::ascii_iscntrl(c); });
  return is_plain ? absl::StrCat("delete ", key, "\r\n")
                  : absl::StrCat("md ", absl::Base64Escape(key), " b\r\n");
}

class Memcached final : public CacheProtocol {
 public:
  using CacheProtocol::CacheProtocol;

  Task<> Probe() override { return Call("version\r\n", "VERSION "); }
  Task<> Empty() override { return Call("flush_all\r\n", "OK"); }

  Task<> Sweep(NodeClient::KeyFilter is_stale) override {
    co_await connection_.Connect();
    // A dump of "all" walks the LRU lists, and misses keys that are used while it does.
    co_await connection_.Write("lru_crawler metadump hash\r\n");
    std::vector<std::string> stale;
    std::string line = co_await connection_.ReadLine();
    for (size_t count = 0; absl::StartsWith(line, "key="); ++count) {
      if (std::string key = KeyOf(line); is_stale(key)) stale.push_back(std::move(key));
      if (count % 1000 == 0) connection_.Extend();
      line = co_await connection_.ReadLine();
    }
    Expect(line == "END", line);
    for (size_t start = 0; start < stale.size() && connection_.ok(); start += kDeletesAtOnce) {
      connection_.Extend();
      co_await Delete(absl::MakeConstSpan(stale).subspan(start, kDeletesAtOnce));
    }
  }

 private:
  Task<> Call(const char* command, const char* expected) {
    if (!connection_.is_connected()) co_await connection_.Connect();
    co_await connection_.Write(command);
    const std::string answer = co_await connection_.ReadLine();
    Expect(absl::StartsWith(answer, expected), answer);
  }

  Task<> Delete(absl::Span<const std::string> keys) {
    std::string commands;
    for (const std::string& key : keys) commands += DeleteCommand(key);
    co_await connection_.Write(std::move(commands));
    for (size_t i = 0; i < keys.size(); ++i) {
      const std::string answer = co_await connection_.ReadLine();
      Expect(answer == "DELETED" || answer == "NOT_FOUND" || answer == "HD" || answer == "NF",
             answer);
    }
  }
};

}  // namespace

std::unique_ptr<CacheProtocol> MakeMemcachedProtocol(NodeConnection& connection) {
  return std::make_unique<Memcached>(connection);
}

}  // namespace ringd
