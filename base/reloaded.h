// A value that comes from files, and follows them as they change. Thread-safe.

#pragma once

#include <atomic>
#include <functional>
#include <future>
#include <memory>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "absl/status/statusor.h"
#include "base/status.h"

namespace ringd {

// Compares the files' bytes from time to time, which sees every way of replacing one: in place, by
// a rename, or by moving a symbolic link as Kubernetes does.
class FileWatch {
 public:
  // Calls `load` now and, on another thread, whenever the files have changed and come to rest.
  // Only the first failure is returned; later ones are logged. Empty paths are skipped.
  absl::Status Start(std::vector<std::string> paths, std::function<absl::Status()> load);
  ~FileWatch();

  // Calls `load` now, whether or not the files have changed, and logs the outcome.
  void Reload();

 private:
  // Held while it loads.
  std::mutex mutex_;
  std::string names_;
  std::function<absl::Status()> load_;

  std::promise<void> stop_;
  std::thread thread_;
};

template <typename T>
class Reloaded {
 public:
  // If a later `load` fails, the value stays as it was.
  static absl::StatusOr<std::unique_ptr<Reloaded>> Open(
      std::vector<std::string> paths, const std::function<absl::StatusOr<T>()>& load) {
    auto self = std::make_unique<Reloaded>();
    RINGD_RETURN_IF_ERROR(self->watch_.Start(std::move(paths), [&to = *self, load] {
      RINGD_ASSIGN_OR_RETURN(T value, load());
      const std::lock_guard lock(to.mutex_);
      to.value_ = std::make_shared<const T>(std::move(value));
      to.address_ = to.value_.get();
      ++to.generation_;
      return absl::OkStatus();
    }));
    return self;
  }

  // Brings `held` up to date. That takes no lock if it already is.
  const T& Refresh(std::shared_ptr<const T>& held) const {
    if (held.get() != address_) {
      const std::lock_guard lock(mutex_);
      held = value_;
    }
    return *held;
  }

  void Reload() { watch_.Reload(); }

  // Rises with each new value.
  uint64_t generation() const { return generation_; }

 private:
  mutable std::mutex mutex_;
  std::shared_ptr<const T> value_;
  std::atomic<const T*> address_ = nullptr;
  std::atomic<uint64_t> generation_ = 0;
  FileWatch watch_;
};

}  // namespace ringd
