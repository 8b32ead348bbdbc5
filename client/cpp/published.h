// A value that one thread replaces now and then, and that any number read all the time.
// Thread-safe.
//
// Each thread keeps alive the value that it last read, so a read that finds it still current takes
// no lock and writes no shared memory. A thread has kSlots places for that. Past so many objects at
// once, some share a place, and a read locks whenever it follows a read of the other.

#pragma once

#include <pthread.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdlib>
#include <memory>
#include <mutex>

namespace ringd {

template <typename T>
class Published {
 public:
  static constexpr size_t kSlots = 32;

  Published() {
    const std::lock_guard lock(slots_mutex_);
    slot_ = std::min_element(slot_users_.begin(), slot_users_.end()) - slot_users_.begin();
    ++slot_users_[slot_];
  }

  ~Published() {
    const std::lock_guard lock(slots_mutex_);
    --slot_users_[slot_];
  }

  void Set(std::shared_ptr<const T> value) {
    const std::lock_guard lock(mutex_);
    value_.swap(value);
    address_.store(value_.get(), std::memory_order_release);
  }

  // Only after Set. Valid until this thread's next Get, of this object or another.
  const T& Get() const {
    // No other value can have the address of one that is being kept alive.
    const T* last = last_read_[slot_];
    return last == address_.load(std::memory_order_acquire) ? *last : Refresh();
  }

  // Null before Set.
  std::shared_ptr<const T> Share() const {
    const std::lock_guard lock(mutex_);
    return value_;
  }

 private:
  using Kept = std::array<std::shared_ptr<const T>, kSlots>;

  // Not a thread_local, which would be gone for a read from the destructor of an older one, or of
  // a static.
  static Kept& KeptByThisThread() {
    static const pthread_key_t kKey = [] {
      const auto release = [](void* kept) {
        last_read_.fill(nullptr);
        delete static_cast<Kept*>(kept);
      };
      pthread_key_t key = 0;
      if (pthread_key_create(&key, release) != 0) std::abort();
      return key;
    }();
    auto* kept = static_cast<Kept*>(pthread_getspecific(kKey));
    if (kept == nullptr) {
      kept = new Kept();
      pthread_setspecific(kKey, kept);
    }
    return *kept;
  }

  [[gnu::cold, gnu::noinline]] const T& Refresh() const {
    std::shared_ptr<const T>& kept = KeptByThisThread()[slot_];
    kept = Share();
    last_read_[slot_] = kept.get();
    return *kept;
  }

  static inline std::mutex slots_mutex_;
  static inline std::array<size_t, kSlots> slot_users_ = {};
  static inline thread_local std::array<const T*, kSlots> last_read_ = {};

  size_t slot_ = 0;
  std::atomic<const T*> address_ = nullptr;
  mutable std::mutex mutex_;
  std::shared_ptr<const T> value_;
};

}  // namespace ringd
