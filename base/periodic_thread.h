// A thread that does something again and again, for as long as this object lives.

#pragma once

#include <functional>
#include <thread>

#include "absl/time/time.h"
#include "base/mutex.h"

namespace ringd {

class PeriodicThread {
 public:
  // `turn` returns how long to pause before the next.
  explicit PeriodicThread(std::function<absl::Duration()> turn)
      : thread_([this, turn = std::move(turn)] {
          while (!stop_.WaitFor(turn())) {
          }
        }) {}

  ~PeriodicThread() {
    stop_.Set();
    thread_.join();
  }

 private:
  StopFlag stop_;
  std::thread thread_;
};

}  // namespace ringd
