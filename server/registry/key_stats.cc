#include "server/registry/key_stats.h"

#include <algorithm>

namespace ringd {

void KeyStats::Record(absl::Span<const absl::string_view> keys, absl::string_view prefix,
                      absl::Duration now) {
  if (keys.empty()) return;
  if (keys.size() == 1 || !prefix.empty()) {
    counts_[classes_.Of(keys[0], prefix)].fetch_add(keys.size(), std::memory_order_relaxed);
  } else {
    KeyClasses::Counts counts = {};
    classes_.Count(keys, counts);
    for (size_t number = 0; number < classes_.size(); ++number) {
      if (counts[number] > 0) counts_[number].fetch_add(counts[number], std::memory_order_relaxed);
    }
  }

  // One key at random from each of a few equal stretches.
  const size_t samples = std::min(keys.size(), 4 + keys.size() / 256);
  const MutexLock lock(mutex_);
  hot_.Age(now);
  for (size_t i = 0; i < samples; ++i) {
    const size_t start = i * keys.size() / samples;
    const size_t length = (i + 1) * keys.size() / samples - start;
    random_ = random_ * 6364136223846793005 + 1442695040888963407;
    hot_.Add(keys[start + ((random_ >> 32) * length >> 32)], static_cast<double>(length));
  }
}

std::map<std::string, uint64_t> KeyStats::Classes() const {
  std::map<std::string, uint64_t> seen;
  for (size_t number = 0; number < classes_.size(); ++number) {
    const uint64_t count = counts_[number].load(std::memory_order_relaxed);
    if (count > 0) seen[classes_.name(number)] = count;
  }
  return seen;
}

HotKeys KeyStats::Sample(absl::Duration now) {
  const MutexLock lock(mutex_);
  hot_.Age(now);
  return hot_;
}

}  // namespace ringd
