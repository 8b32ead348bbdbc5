// The gRPC port: LookupService on a worker per core, AdminService, health and reflection.

#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/registry.h"
#include "server/subscribers.h"

namespace ringd {

class RpcServer {
 public:
  static absl::StatusOr<std::unique_ptr<RpcServer>> Start(const std::string& address, int threads,
                                                          Registry& registry,
                                                          Subscribers& subscribers);

  // Ends the streams, lets calls in flight finish, and stops. The registry must not publish after.
  virtual ~RpcServer() = default;

  virtual int port() const = 0;
};

}  // namespace ringd
