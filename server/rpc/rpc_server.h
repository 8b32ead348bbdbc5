// The gRPC port: LookupService on a worker per core, AdminService, health and reflection.

#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/backend.h"

namespace ringd {

class RpcServer {
 public:
  struct Options {
    std::string address;
    int threads = 1;
    bool keeps_key_stats = true;
  };

  static absl::StatusOr<std::unique_ptr<RpcServer>> Start(const Options& options,
                                                          const Backend& backend);

  // Ends the streams, lets calls in flight finish, and stops. The registry must not publish after.
  virtual ~RpcServer() = default;

  virtual int port() const = 0;
};

}  // namespace ringd
