// A program's HTTP port.

#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>

#include "absl/status/statusor.h"

namespace ringd {

struct HttpPage {
  static HttpPage Metrics(std::string text) {
    return {std::move(text), 200, "text/plain; version=0.0.4; charset=utf-8"};
  }

  std::string body;
  int status = 200;
  std::string type = "text/plain; charset=utf-8";
};

class HttpServer {
 public:
  // By path. They are called on the server's own threads.
  using Pages = std::map<std::string, std::function<HttpPage()>>;

  // `address` is HOST:PORT.
  static absl::StatusOr<std::unique_ptr<HttpServer>> Start(const std::string& address,
                                                           const Pages& pages);

  virtual ~HttpServer() = default;

  // With the port that was picked, if it was 0.
  virtual const std::string& address() const = 0;
};

}  // namespace ringd
