#include "net/tcp_listener.h"

#include <netdb.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>
#include <memory>
#include <system_error>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "base/address.h"
#include "base/status.h"

namespace ringd {
namespace {

using Addresses = std::unique_ptr<addrinfo, void (*)(addrinfo*)>;

absl::StatusOr<Addresses> Resolve(const std::string& address) {
  const Endpoint endpoint = ParseEndpoint(address).value_or(Endpoint());
  const addrinfo hints = {.ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  const int error =
      getaddrinfo(endpoint.host.c_str(), absl::StrCat(endpoint.port).c_str(), &hints, &found);
  if (error != 0) return absl::InvalidArgumentError(gai_strerror(error));
  return Addresses(found, freeaddrinfo);
}

uint16_t PortOf(int descriptor) {
  // Both families have the port in the same place.
  sockaddr_in6 bound{};
  socklen_t size = sizeof(bound);
  getsockname(descriptor, reinterpret_cast<sockaddr*>(&bound), &size);
  return ntohs(bound.sin6_port);
}

}  // namespace

absl::StatusOr<ListeningSocket> ListenOnTcp(const std::string& address) {
  RINGD_ASSIGN_OR_RETURN(const Addresses found, Resolve(address));
  int error = 0;
  for (const addrinfo* at = found.get(); at != nullptr; at = at->ai_next) {
    const int descriptor = socket(at->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (descriptor < 0) {
      error = errno;
      continue;
    }
    const int yes = 1;
    setsockopt(descriptor, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof(yes));
    if (bind(descriptor, at->ai_addr, at->ai_addrlen) == 0 && listen(descriptor, SOMAXCONN) == 0) {
      return ListeningSocket{descriptor,
                             absl::StrCat(SplitAddress(address).host, ":", PortOf(descriptor))};
    }
    error = errno;
    close(descriptor);
    // To take a name's other address would leave its callers with whoever has this one.
    if (error == EADDRINUSE) break;
  }
  return absl::UnavailableError(std::generic_category().message(error));
}

std::string ReachableAddress(const std::string& listener, const std::string& other) {
  const Endpoint endpoint = ParseEndpoint(listener).value_or(Endpoint());
  if (endpoint.host != "0.0.0.0" && endpoint.host != "::") return listener;
  const absl::StatusOr<Addresses> found = Resolve(other);
  if (!found.ok()) return "";
  // Connecting a UDP socket only picks its route.
  const int probe = socket((*found)->ai_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (probe < 0) return "";
  const absl::Cleanup closer = [probe] { close(probe); };
  sockaddr_storage own{};
  socklen_t size = sizeof(own);
  char host[NI_MAXHOST];
  if (connect(probe, (*found)->ai_addr, (*found)->ai_addrlen) != 0 ||
      getsockname(probe, reinterpret_cast<sockaddr*>(&own), &size) != 0 ||
      getnameinfo(reinterpret_cast<sockaddr*>(&own), size, host, sizeof(host), nullptr, 0,
                  NI_NUMERICHOST) != 0)
    return "";
  return own.ss_family == AF_INET6 ? absl::StrCat("[", host, "]:", endpoint.port)
                                   : absl::StrCat(host, ":", endpoint.port);
}

}  // namespace ringd
