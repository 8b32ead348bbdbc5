// How one thread's buffers draw on the total that all threads share (--max-buffers).
//
// Whatever grows with a client's traffic has a Charge. A large one is reserved from the total, and
// may be refused. A small one never is, so ordinary clients go on while greedy ones are turned
// away. Small ones are added up in a plain counter, which reaches the total only in large steps.

#pragma once

#include <cstddef>
#include <utility>

#include "base/limits.h"
#include "base/memory_budget.h"

namespace ringd::proxy {

// The largest small charge.
inline constexpr size_t kSmallBytes = 64 * kKiB;

class ThreadBudget {
 public:
  explicit ThreadBudget(MemoryBudget& total) : total_(total), reported_(total) {}

  // Reads the shared count, so it is not for small traffic.
  bool is_spent() const { return total_.used() >= total_.total(); }

 private:
  friend class Charge;

  static constexpr size_t kStep = kMiB;

  void ChangeSmall(size_t from, size_t to) {
    small_bytes_ += to - from;
    if (small_bytes_ > reported_.bytes() + kStep || small_bytes_ + kStep < reported_.bytes())
      reported_.Set(small_bytes_);
  }

  MemoryBudget& total_;
  MemoryBudget::Reservation reported_;
  size_t small_bytes_ = 0;
};

// One holder's bytes, which go back with it.
class Charge {
 public:
  explicit Charge(ThreadBudget& budget) : budget_(budget), large_(budget.total_) {}
  Charge(Charge&& other) noexcept
      : budget_(other.budget_),
        large_(std::move(other.large_)),
        small_(std::exchange(other.small_, 0)) {}
  ~Charge() { Set(0); }

  // Changes nothing and returns false if there is no room.
  [[nodiscard]] bool TrySet(size_t bytes) {
    if (bytes > kSmallBytes && !large_.TrySet(bytes)) return false;
    Set(bytes);
    return true;
  }

  // Whatever the total.
  void Set(size_t bytes) {
    const size_t small = bytes <= kSmallBytes ? bytes : 0;
    large_.Set(bytes - small);
    budget_.ChangeSmall(std::exchange(small_, small), small);
  }

  size_t bytes() const { return small_ + large_.bytes(); }

 private:
  ThreadBudget& budget_;
  MemoryBudget::Reservation large_;
  size_t small_ = 0;
};

}  // namespace ringd::proxy
