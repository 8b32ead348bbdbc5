// AdminService. Its calls may wait for the store, so they run on gRPC's own threads and never on
// the workers that answer lookups.

#pragma once

#include <grpcpp/impl/service_type.h>

#include <memory>

#include "server/registry.h"

namespace ringd {

std::unique_ptr<grpc::Service> MakeAdminService(Registry& registry);

}  // namespace ringd
