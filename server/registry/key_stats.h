// Which kinds of keys, and which keys, one ring is asked about. Thread-safe.

#pragma once

#include <array>
#include <atomic>
#include <map>
#include <string>

#include "base/mutex.h"
#include "ring/load/hot_keys.h"
#include "ring/load/key_classes.h"

namespace ringd {

class KeyStats {
 public:
  // Counts every key's class, and samples a few keys. `prefix` is that of the route that they took,
  // if any, and `now` is as Clock::Elapsed gives it.
  void Record(absl::Span<const absl::string_view> keys, absl::string_view prefix,
              absl::Duration now);

  // By name, for each class that has been seen.
  std::map<std::string, uint64_t> Classes() const;

  HotKeys Sample(absl::Duration now);

 private:
  KeyClasses classes_;
  std::array<std::atomic<uint64_t>, KeyClasses::kMaxClasses + 1> counts_ = {};
  Mutex mutex_;
  HotKeys hot_ ABSL_GUARDED_BY(mutex_);
  uint64_t random_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace ringd
