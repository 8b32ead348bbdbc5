// A lock for each of any number of names, which takes memory only while it is held. Thread-safe.

#pragma once

#include <condition_variable>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <utility>

namespace ringd {

class KeyedMutex {
 public:
  class [[nodiscard]] Guard {
   public:
    Guard(Guard&& other) noexcept
        : mutex_(std::exchange(other.mutex_, nullptr)), key_(std::move(other.key_)) {}
    ~Guard() {
      if (mutex_ != nullptr) mutex_->Unlock(key_);
    }

   private:
    friend class KeyedMutex;
    Guard(KeyedMutex* mutex, std::string key) : mutex_(mutex), key_(std::move(key)) {}

    KeyedMutex* mutex_;
    std::string key_;
  };

  Guard Lock(const std::string& key) {
    std::unique_lock lock(mutex_);
    unlocked_.wait(lock, [&] { return held_.insert(key).second; });
    return {this, key};
  }

  std::optional<Guard> TryLock(const std::string& key) {
    const std::lock_guard lock(mutex_);
    if (!held_.insert(key).second) return std::nullopt;
    return Guard(this, key);
  }

 private:
  void Unlock(const std::string& key) {
    const std::lock_guard lock(mutex_);
    held_.erase(key);
    unlocked_.notify_all();
  }

  std::mutex mutex_;
  std::condition_variable unlocked_;
  std::set<std::string> held_;
};

}  // namespace ringd
