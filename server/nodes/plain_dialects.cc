// The probes that use a connection once: tcp and http.

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "base/release.h"
#include "server/nodes/dialect.h"

namespace ringd {
namespace {

class Tcp final : public Dialect {
 public:
  using Dialect::Dialect;

  Task<> Probe() override {
    co_await link_.Connect();
    link_.Disconnect();
  }
};

class Http final : public Dialect {
 public:
  Http(Link& link, const std::string& path)
      : Dialect(link),
        request_(absl::StrCat("GET ", path.empty() ? "/" : path, " HTTP/1.1\r\nHost: ",
                              absl::StrContains(link.address(), '/') ? "localhost" : link.address(),
                              "\r\nUser-Agent: ringd/", kRelease,
                              "\r\nConnection: close\r\n\r\n")) {}

  Task<> Probe() override {
    co_await link_.Connect();
    co_await link_.Write(request_);
    const std::string line = co_await link_.ReadLine();
    const uint64_t status =
        ParseWholeNumber(absl::ClippedSubstr(line, sizeof("HTTP/1.1"), 3)).value_or(0);
    Expect(absl::StartsWith(line, "HTTP/1.") && status >= 200 && status < 400, line);
    // A server logs an error if it is cut off in the middle of its answer.
    co_await link_.HearOut();
  }

 private:
  const std::string request_;
};

}  // namespace

std::unique_ptr<Dialect> MakeTcpDialect(Link& link) { return std::make_unique<Tcp>(link); }

std::unique_ptr<Dialect> MakeHttpDialect(Link& link, const std::string& path) {
  return std::make_unique<Http>(link, path);
}

}  // namespace ringd
