// PeerService, by which ringd replicas call each other.

#pragma once

#include <grpcpp/impl/service_type.h>

#include <memory>

#include "server/cluster/peer_transport.h"

namespace ringd {

std::unique_ptr<grpc::Service> MakePeerService(PeerTransport& transport);

}  // namespace ringd
