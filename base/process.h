// What a long-running program asks of the system.

#pragma once

#include <csignal>
#include <string>

namespace ringd {

// Holds back SIGTERM and SIGINT. Threads inherit that, so make one before any is started.
class StopSignals {
 public:
  StopSignals();

  void Wait() const;

 private:
  sigset_t signals_;
};

// The usual soft limit of 1,024 is far below the number of connections allowed.
void RaiseFileLimit();

int UsableCores();

// Whether HOST:PORT can only be reached from this machine. Of names, only "localhost" counts.
bool IsLoopback(const std::string& address);

}  // namespace ringd
