// gRPC 1.51 stops listening for good when accept4 fails, as it does while the process is out of
// file descriptors (github.com/grpc/grpc/issues/20418). Linked into ringd, this takes the place of
// libc's, and has gRPC wait for the next connection instead, when it accepts all that are queued.

#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <system_error>

#include "runtime/log.h"

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): libc's names are reserved.
extern "C" int accept4(int listener, sockaddr* peer, socklen_t* peer_size, int flags) {
  static std::atomic<bool> is_short = false;
  const int connection = static_cast<int>(syscall(SYS_accept4, listener, peer, peer_size, flags));
  if (connection >= 0) {
    is_short = false;
  } else if (errno == EMFILE || errno == ENFILE || errno == ENOBUFS || errno == ENOMEM) {
    if (!is_short.exchange(true)) {
      ringd::LogWarning("new connections must wait: " + std::generic_category().message(errno));
    }
    errno = EAGAIN;
  }
  return connection;
}
