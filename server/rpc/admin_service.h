// AdminService. Its calls may wait for the store, so they run on gRPC's own threads and never on
// the workers that answer lookups.

#pragma once

#include <grpcpp/impl/service_type.h>

#include <atomic>
#include <memory>

#include "server/rpc/backend.h"

namespace ringd {

// It keeps `calls` at the number in flight.
std::unique_ptr<grpc::Service> MakeAdminService(const Backend& backend, std::atomic<size_t>& calls);

}  // namespace ringd
