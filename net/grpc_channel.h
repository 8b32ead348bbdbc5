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
std::shared_ptr<grpc::Channel> OpenChannel(const std::string& target, const std::optional<Tls>& tls,
                                           int max_receive_bytes = -1);

}  // namespace ringd
