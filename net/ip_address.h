// Tells an IP address from a name.

#pragma once

#include <arpa/inet.h>

#include <string>

namespace ringd {

// `host` has no brackets, and may name the interface of a link-local address.
inline bool IsIpAddress(const std::string& host) {
  in6_addr ignored;
  return inet_pton(AF_INET, host.c_str(), &ignored) == 1 ||
         inet_pton(AF_INET6, host.substr(0, host.find('%')).c_str(), &ignored) == 1;
}

}  // namespace ringd
