// A total of bytes that many holders draw on. Thread-safe; each Reservation is for one thread.

#pragma once

#include <atomic>
#include <cstddef>
#include <utility>

namespace ringd {

class MemoryBudget {
 public:
  // One holder's part, which goes back with it.
  class Reservation {
   public:
    explicit Reservation(MemoryBudget& budget) : budget_(&budget) {}
    Reservation(Reservation&& other) noexcept
        : budget_(other.budget_), bytes_(std::exchange(other.bytes_, 0)) {}
    ~Reservation() { Set(0); }

    // Changes nothing and returns false if there is no room. Growing must leave an eighth of the
    // new size free, so that large holders cannot shut small ones out. Shrinking always works.
    [[nodiscard]] bool TrySet(size_t bytes) {
      if (bytes <= bytes_) {
        Set(bytes);
        return true;
      }
      size_t used = budget_->used_.load(std::memory_order_relaxed);
      do {
        if (used - bytes_ + bytes + bytes / 8 > budget_->total_) return false;
      } while (!budget_->used_.compare_exchange_weak(used, used - bytes_ + bytes,
                                                     std::memory_order_relaxed));
      bytes_ = bytes;
      return true;
    }

    // For bytes that are held already, whatever the total.
    void Set(size_t bytes) {
      if (bytes != bytes_)
        budget_->used_.fetch_add(bytes - std::exchange(bytes_, bytes), std::memory_order_relaxed);
    }

    size_t bytes() const { return bytes_; }

   private:
    MemoryBudget* budget_;
    size_t bytes_ = 0;
  };

  explicit MemoryBudget(size_t total) : total_(total) {}

  size_t total() const { return total_; }
  size_t used() const { return used_.load(std::memory_order_relaxed); }

 private:
  const size_t total_;
  std::atomic<size_t> used_ = 0;
};

}  // namespace ringd
