// Accepts the clients' connections, on a thread of its own.

#pragma once

#include <sys/stat.h>

#include <atomic>
#include <functional>
#include <memory>
#include <string>
#include <thread>

#include "absl/status/statusor.h"

namespace ringd::proxy {

class Listener {
 public:
  // `address` is unix:PATH or HOST:PORT. A socket file that nothing listens on is replaced; one
  // that is in use, or any other file, is not.
  static absl::StatusOr<std::unique_ptr<Listener>> Open(const std::string& address, mode_t mode);

  // Stops accepting, and removes its socket file.
  ~Listener();

  void Start(std::function<void(int descriptor, bool is_tcp)> on_client);

  // With the port that was picked, if it was 0.
  const std::string& address() const { return address_; }

 private:
  explicit Listener(std::string address) : address_(std::move(address)) {}

  absl::Status ListenOnPath(const std::string& path, mode_t mode);
  absl::Status ListenOnPort();

  std::string address_;
  // Set once the file is this listener's.
  std::string path_;
  int descriptor_ = -1;
  std::atomic<bool> is_stopping_ = false;
  std::thread thread_;
};

}  // namespace ringd::proxy
