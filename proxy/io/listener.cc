#include "proxy/io/listener.h"

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <system_error>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "base/log.h"
#include "base/status.h"
#include "net/tcp_listener.h"

namespace ringd::proxy {
namespace {

absl::Status LastError() { return absl::UnavailableError(std::generic_category().message(errno)); }

absl::Status RemoveIfStale(const sockaddr_un& place) {
  struct stat file {};
  if (lstat(place.sun_path, &file) != 0) return absl::OkStatus();
  if (!S_ISSOCK(file.st_mode))
    return absl::FailedPreconditionError("a file that is no socket is in the way");
  const int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  if (probe < 0) return LastError();
  const absl::Cleanup closer = [probe] { close(probe); };
  if (connect(probe, reinterpret_cast<const sockaddr*>(&place), sizeof(place)) == 0 ||
      errno == EAGAIN) {
    return absl::FailedPreconditionError("another program is listening there");
  }
  return errno == ECONNREFUSED && unlink(place.sun_path) == 0 ? absl::OkStatus() : LastError();
}

}  // namespace

absl::StatusOr<std::unique_ptr<Listener>> Listener::Open(const std::string& address, mode_t mode) {
  std::unique_ptr<Listener> listener(new Listener(address));
  constexpr absl::string_view kUnix = "unix:";
  const absl::Status status = absl::StartsWith(address, kUnix)
                                  ? listener->ListenOnPath(address.substr(kUnix.size()), mode)
                                  : listener->ListenOnPort();

  RINGD_RETURN_IF_ERROR(WithContext("cannot listen on " + address, status));
  return listener;
}

absl::Status Listener::ListenOnPath(const std::string& path, mode_t mode) {
  sockaddr_un place = {.sun_family = AF_UNIX};
  if (path.empty() || path.size() >= sizeof(place.sun_path)) {
    return absl::InvalidArgumentError("a socket's path has 1 to 107 bytes");
  }
  path.copy(place.sun_path, path.size());
  RINGD_RETURN_IF_ERROR(RemoveIfStale(place));
  descriptor_ = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
  if (bind(descriptor_, reinterpret_cast<const sockaddr*>(&place), sizeof(place)) != 0)
    return LastError();
  path_ = path;
  // Nobody can connect before it listens.
  return chmod(path.c_str(), mode) == 0 && listen(descriptor_, SOMAXCONN) == 0 ? absl::OkStatus()
                                                                               : LastError();
}

absl::Status Listener::ListenOnPort() {
  RINGD_ASSIGN_OR_RETURN(const ListeningSocket port, ListenOnTcp(address_));
  descriptor_ = port.descriptor;
  address_ = port.address;
  return absl::OkStatus();
}

void Listener::Start(std::function<void(int descriptor, bool is_tcp)> on_client) {
  thread_ = std::thread([this, on_client = std::move(on_client)] {
    absl::Time quiet_until;
    while (!is_stopping_) {
      const int client = accept4(descriptor_, nullptr, nullptr, SOCK_CLOEXEC | SOCK_NONBLOCK);
      if (client >= 0) {
        on_client(client, path_.empty());
      } else if (!is_stopping_ && errno != ECONNABORTED && errno != EINTR) {
        // Most likely there are no descriptors left, and the client waits until there are.
        const absl::Status cause = LastError();
        if (absl::Now() > quiet_until) {
          LogWarning(absl::StrCat("cannot accept a client: ", cause.message()));
          quiet_until = absl::Now() + absl::Minutes(1);
        }
        absl::SleepFor(absl::Milliseconds(50));
      }
    }
  });
}

Listener::~Listener() {
  // First, since once it stops listening a successor may put its own file there.
  if (!path_.empty()) unlink(path_.c_str());
  is_stopping_ = true;
  if (descriptor_ < 0) return;
  shutdown(descriptor_, SHUT_RDWR);
  if (thread_.joinable()) thread_.join();
  close(descriptor_);
}

}  // namespace ringd::proxy
