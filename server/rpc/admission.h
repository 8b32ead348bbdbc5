// Brings gRPC's connections and calls before the authorizer.

#pragma once

#include <grpcpp/server_context.h>

#include <memory>
#include <string>

#include "server/access/authorizer.h"

namespace grpc {
class ServerCredentials;
}  // namespace grpc

namespace ringd {

// For the port. Each new connection gets the authorizer's present certificate. Keep it for as long
// as the server runs.
std::shared_ptr<grpc::ServerCredentials> PortCredentials(const Authorizer& authorizer);

// As Authorizer::Admit, but gives whom the history should name: the caller as authenticated, or
// else as it calls itself, or else its address.
absl::StatusOr<std::string> Admit(const Authorizer& authorizer, const grpc::ServerContext& context,
                                  absl::string_view method, absl::string_view ring);

// The same decision without the name, which lookups cannot afford to work out.
absl::Status CheckAdmitted(const Authorizer& authorizer, const grpc::ServerContext& context,
                           absl::string_view method);

}  // namespace ringd
