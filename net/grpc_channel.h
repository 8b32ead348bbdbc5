// Opens a gRPC channel as every part of ringd wants it.

#pragma once

#include <memory>
#include <optional>
#include <string>

#include "net/tls.h"

namespace grpc {
class Channel;
}  // namespace grpc

namespace ringd {

// A channel with a connection of its own, which never goes through an HTTP proxy. With `tls` and no
// authorities in it, the system's are trusted. `max_receive_bytes` of -1 means any size.
// `server_name`, unless empty, is what the certificate must have instead of the target's host.
std::shared_ptr<grpc::Channel> OpenChannel(const std::string& target, const std::optional<Tls>& tls,
                                           int max_receive_bytes = -1,
                                           const std::string& server_name = "");

// The same, but it trusts one certificate, whoever issued it and whatever names it has. `own` has
// the certificate to show if the server asks for one.
std::shared_ptr<grpc::Channel> OpenPinnedChannel(const std::string& target, const std::string& pem,
                                                 const Tls& own);

}  // namespace ringd
