// A lock that several may hold at once, for std::lock_guard. GCC 12's std::counting_semaphore can
// miss a wake-up.

#pragma once

#include <condition_variable>
#include <cstddef>
#include <mutex>

namespace ringd {

class Semaphore {
 public:
  explicit Semaphore(size_t count) : free_(count) {}

  void lock() {
    std::unique_lock lock(mutex_);
    freed_.wait(lock, [this] { return free_ > 0; });
    --free_;
  }

  void unlock() {
    const std::lock_guard lock(mutex_);
    ++free_;
    freed_.notify_one();
  }

 private:
  std::mutex mutex_;
  std::condition_variable freed_;
  size_t free_;
};

}  // namespace ringd
