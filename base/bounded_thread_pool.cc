#include "base/bounded_thread_pool.h"

namespace ringd {

bool BoundedThreadPool::Add(std::function<void()> work) {
  const std::lock_guard lock(mutex_);
  if (is_closed_ || waiting_.size() >= max_waiting_) return false;
  waiting_.push_back(std::move(work));
  if (threads_.size() < std::min(max_threads_, running_ + waiting_.size())) {
    threads_.emplace_back(&BoundedThreadPool::Run, this);
  }
  changed_.notify_one();
  return true;
}

void BoundedThreadPool::Close() {
  {
    const std::lock_guard lock(mutex_);
    is_closed_ = true;
    changed_.notify_all();
  }
  for (std::thread& thread : threads_) thread.join();
  threads_.clear();
}

void BoundedThreadPool::Run() {
  std::unique_lock lock(mutex_);
  while (true) {
    changed_.wait(lock, [this] { return is_closed_ || !waiting_.empty(); });
    if (waiting_.empty()) return;
    const std::function<void()> work = std::move(waiting_.front());
    waiting_.pop_front();
    ++running_;
    lock.unlock();
    work();
    lock.lock();
    --running_;
  }
}

}  // namespace ringd
