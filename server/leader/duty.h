// One kind of automatic work on one ring. The leader makes its duties when it first sees a ring,
// and calls them from its own thread only.
//
// What a duty knows, such as when a step is due, is not stored. Whatever must survive a restart or
// a new leader is in the ring itself.

#pragma once

#include <optional>

#include "absl/time/time.h"
#include "ring/ring.h"
#include "server/write.h"

namespace ringd {

// Times are those of Clock::Elapsed.
class Duty {
 public:
  virtual ~Duty() = default;

  // Called with each new version, before any call of Due.
  virtual void Observe(const Ring& ring, absl::Duration now) = 0;

  // What is to be written now, if anything. Called often, so it must be quick when nothing is. An
  // operator may get in first, so the write must check that it still applies. If it fails, this is
  // asked again.
  virtual std::optional<Write> Due(absl::Duration now) = 0;
};

}  // namespace ringd
