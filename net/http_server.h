// A program's HTTP port.
//
// One thread moves the bytes of every connection, so a slow client holds no thread. A request that
// has come whole is answered on another, and may block there: each page has a thread to itself, and
// the handler has several. A request that finds too many waiting before it gets 503.
//
// Large requests that await the handler have a total, and so do large answers that their clients
// have not read. Clients that have stopped reading are cut off when another answer needs the room.
// If that is not enough, the request gets 503.

#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"

namespace ringd {

template <typename T>
class Reloaded;
struct Tls;

struct HttpRequest {
  // "" if there is none. `name` is in lower case.
  std::string Header(const std::string& name) const {
    const auto found = headers.find(name);
    return found != headers.end() ? found->second : "";
  }

  // Such as "GET". HEAD comes as GET, and the answer's body is left out.
  std::string method;
  // These two are percent-decoded, and so may hold any bytes.
  std::string path;
  std::vector<std::pair<std::string, std::string>> query;
  // By name in lower case. A repeated header's values are joined with ", ".
  std::map<std::string, std::string> headers;
  std::string body;
  // HOST:PORT.
  std::string peer;
  // See CertifiedName.
  std::optional<std::string> certified_name;
  // Says how large the handler's answer has grown. If it returns false there is no room, and the
  // handler should give a small refusal instead. Whatever the handler returns is sent.
  std::function<bool(size_t bytes)> make_room = [](size_t) { return true; };
};

struct HttpPage {
  static HttpPage Metrics(std::string text) {
    return {std::move(text), 200, "text/plain; version=0.0.4; charset=utf-8"};
  }

  std::string body;
  int status = 200;
  std::string type = "text/plain; charset=utf-8";
  std::vector<std::pair<std::string, std::string>> headers;
};

class HttpServer {
 public:
  // By path, for GET.
  using Pages = std::map<std::string, std::function<HttpPage()>>;

  struct Options {
    // HOST:PORT.
    std::string address;
    Pages pages;
    // For every other path. Without one those get 404.
    std::function<HttpPage(const HttpRequest&)> handler;
    // Sees each request first, and may answer it. It runs on the one thread, and must not block.
    std::function<std::optional<HttpPage>(const HttpRequest&)> screen;
    // A longer body gets 413.
    size_t max_body_bytes = 4096;
    // Null for plain HTTP. It must outlive the server. If it has authorities, only /healthz and
    // /readyz are served to a client without a certificate, since a probe has none to show.
    const Reloaded<Tls>* tls = nullptr;
  };

  static absl::StatusOr<std::unique_ptr<HttpServer>> Start(Options options);

  // Waits for the requests that it has taken on.
  virtual ~HttpServer() = default;

  // With the port that was picked, if it was 0.
  virtual const std::string& address() const = 0;
};

}  // namespace ringd
