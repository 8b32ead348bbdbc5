// The HTTP port: /metrics, /healthz and /readyz.

#pragma once

#include <functional>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "ring/address.h"

namespace ringd {

class HttpServer {
 public:
  // Called on the server's own threads.
  struct Sources {
    std::function<std::string()> metrics;
    std::function<bool()> is_ready;
  };

  static absl::StatusOr<std::unique_ptr<HttpServer>> Start(const Endpoint& endpoint,
                                                           Sources sources);

  virtual ~HttpServer() = default;

  virtual int port() const = 0;
};

}  // namespace ringd
