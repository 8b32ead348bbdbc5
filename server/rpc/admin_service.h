// AdminService. Its calls may wait for the store, so they run on gRPC's own threads and never on
// the workers that answer lookups.

#pragma once

#include <grpcpp/impl/service_type.h>

#include <memory>

#include "server/rpc/backend.h"
#include "server/rpc/in_flight.h"

namespace ringd {

std::unique_ptr<grpc::Service> MakeAdminService(const Backend& backend, InFlight& in_flight);

}  // namespace ringd
