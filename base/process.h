// What a long-running program asks of the system.

#pragma once

#include <csignal>
#include <functional>
#include <string>

namespace ringd {

// Holds back SIGTERM, SIGINT and SIGHUP. Threads inherit that, so make one before any is started.
class StopSignals {
 public:
  StopSignals();

  // Returns at SIGTERM or SIGINT. Meanwhile each SIGHUP calls `on_hangup`, if there is one.
  void Wait(const std::function<void()>& on_hangup = nullptr) const;

 private:
  sigset_t signals_;
};

// The usual soft limit of 1,024 is far below the number of connections allowed.
void RaiseFileLimit();

int UsableCores();

// Whether HOST:PORT can only be reached from this machine. Of names, only "localhost" counts.
bool IsLoopback(const std::string& address);

}  // namespace ringd
