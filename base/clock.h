// Time, injected so that tests can step it. Thread-safe.

#pragma once

#include <chrono>

#include "absl/time/clock.h"
#include "absl/time/time.h"

namespace ringd {

class Clock {
 public:
  virtual ~Clock() = default;

  // The date and time, for the record. It may jump.
  virtual absl::Time Now() const { return absl::Now(); }

  // Time since some fixed moment, for deadlines. It never jumps.
  virtual absl::Duration Elapsed() const {
    return absl::FromChrono(std::chrono::steady_clock::now().time_since_epoch());
  }
};

}  // namespace ringd
