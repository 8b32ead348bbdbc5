// gRPC 1.51 stops listening for good when accept4 fails, as it does while the process is out of
// file descriptors (github.com/grpc/grpc/issues/20418). Linked into ringd, this takes the place of
// libc's, and turns away the connections that there is no room for, so that their clients retry.

#include <fcntl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <system_error>

#include "base/log.h"

namespace {

int OpenSpare() { return open("/dev/null", O_RDONLY | O_CLOEXEC); }

// Closed to make room for a connection, which can only be refused once it has been accepted.
std::atomic<int> spare = OpenSpare();

bool TurnAwayOne(int listener) {
  if (const int room = spare.exchange(-1); room >= 0) close(room);
  const int connection = accept(listener, nullptr, nullptr);
  if (connection >= 0) close(connection);
  if (const int extra = spare.exchange(OpenSpare()); extra >= 0) close(extra);
  return connection >= 0;
}

}  // namespace

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): libc's names are reserved.
extern "C" int accept4(int listener, sockaddr* peer, socklen_t* peer_size, int flags) {
  static std::atomic<bool> is_short = false;
  const int connection = static_cast<int>(syscall(SYS_accept4, listener, peer, peer_size, flags));
  const int error = errno;
  if (connection >= 0) {
    is_short = false;
  } else if (error == EMFILE || error == ENFILE || error == ENOBUFS || error == ENOMEM) {
    if (!is_short.exchange(true)) {
      ringd::LogWarning("turning connections away: " + std::generic_category().message(error));
    }
    // gRPC tries again at once after the first, and at the next connection after the second.
    errno = TurnAwayOne(listener) ? EINTR : EAGAIN;
  }
  return connection;
}
