// InspectService. Its calls may walk a whole table, so they run on gRPC's own threads and never on
// the workers that answer lookups.

#pragma once

#include <grpcpp/impl/service_type.h>

#include <memory>

#include "server/rpc/backend.h"
#include "server/rpc/in_flight.h"

namespace ringd {

std::unique_ptr<grpc::Service> MakeInspectService(const Backend& backend, InFlight& in_flight);

}  // namespace ringd
