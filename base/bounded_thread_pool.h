// A short queue of work with threads of its own, so that what is slow in one pool holds up no
// other. Threads start as they are needed. Thread-safe.

#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace ringd {

class BoundedThreadPool {
 public:
  BoundedThreadPool(size_t max_threads, size_t max_waiting)
      : max_threads_(max_threads), max_waiting_(max_waiting) {}

  ~BoundedThreadPool() { Close(); }

  // False if the pool is full or closed.
  bool Add(std::function<void()> work);

  // Waits for all the work that was added.
  void Close();

 private:
  void Run();

  const size_t max_threads_;
  const size_t max_waiting_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<std::function<void()>> waiting_;
  std::vector<std::thread> threads_;
  size_t running_ = 0;
  bool is_closed_ = false;
};

}  // namespace ringd
