// The probes that use a connection once: tcp and http.

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "base/release.h"
#include "server/nodes/node_protocol.h"

namespace ringd {
namespace {

uint64_t StatusOf(absl::string_view line) {
  return ParseWholeNumber(absl::ClippedSubstr(line, sizeof("HTTP/1.1"), 3)).value_or(0);
}

class Tcp final : public NodeProtocol {
 public:
  using NodeProtocol::NodeProtocol;

  Task<> Probe() override {
    co_await connection_.Connect();
    connection_.Disconnect();
  }
};

class Http final : public NodeProtocol {
 public:
  Http(NodeConnection& connection, const std::string& path)
      : NodeProtocol(connection),
        request_(absl::StrCat(
            "GET ", path.empty() ? "/" : path, " HTTP/1.1\r\nHost: ",
            absl::StrContains(connection.address(), '/') ? "localhost" : connection.address(),
            "\r\nUser-Agent: ringd/", kRelease, "\r\nConnection: close\r\n\r\n")) {}

  Task<> Probe() override {
    co_await connection_.Connect();
    co_await connection_.Write(request_);
    std::string line = co_await connection_.ReadLine();
    // Such as 103 Early Hints, which come before the answer proper.
    while (StatusOf(line) / 100 == 1) {
      while (!line.empty()) line = co_await connection_.ReadLine();
      line = co_await connection_.ReadLine();
    }
    const uint64_t status = StatusOf(line);
    Expect(absl::StartsWith(line, "HTTP/1.") && status >= 200 && status < 400, line);
    // A server logs an error if it is cut off in the middle of its answer.
    co_await connection_.DrainAndClose();
  }

 private:
  const std::string request_;
};

}  // namespace

std::unique_ptr<NodeProtocol> MakeTcpProtocol(NodeConnection& connection) {
  return std::make_unique<Tcp>(connection);
}

std::unique_ptr<NodeProtocol> MakeHttpProtocol(NodeConnection& connection) {
  return std::make_unique<Http>(connection, connection.target().check.path());
}

}  // namespace ringd
