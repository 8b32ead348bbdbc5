#include "net/tcp_listener.h"

#include <netdb.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "base/address.h"

namespace ringd {
namespace {

uint16_t PortOf(int descriptor) {
  // Both families have the port in the same place.
  sockaddr_in6 bound{};
  socklen_t size = sizeof(bound);
  getsockname(descriptor, reinterpret_cast<sockaddr*>(&bound), &size);
  return ntohs(bound.sin6_port);
}

}  // namespace

absl::StatusOr<ListeningSocket> ListenOnTcp(const std::string& address) {
  const Endpoint endpoint = ParseEndpoint(address).value_or(Endpoint());
  const addrinfo hints = {.ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (const int error =
          getaddrinfo(endpoint.host.c_str(), absl::StrCat(endpoint.port).c_str(), &hints, &found)) {
    return absl::InvalidArgumentError(gai_strerror(error));
  }
  const absl::Cleanup free_found = [found] { freeaddrinfo(found); };
  int error = 0;
  for (const addrinfo* at = found; at != nullptr; at = at->ai_next) {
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

}  // namespace ringd
