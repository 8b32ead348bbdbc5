// The limits that docs/reference/limits.md promises.

#pragma once

#include <cstddef>
#include <cstdint>

namespace ringd {

inline constexpr size_t kKiB = 1024;
inline constexpr size_t kMiB = 1024 * kKiB;
inline constexpr size_t kGiB = 1024 * kMiB;

// One ring or router.
inline constexpr size_t kMaxNodes = 5'000;
inline constexpr uint32_t kMaxWeight = 1'000'000;
inline constexpr size_t kMaxPoints = 2'000'000;
inline constexpr size_t kMaxRoutes = 1'000;
inline constexpr size_t kMaxNameBytes = 128;
inline constexpr size_t kMaxTextBytes = 1024;
// Leaves room for the nodes' status within one gRPC message.
inline constexpr size_t kMaxRingBytes = 3 * kMiB;
inline constexpr size_t kKeptVersions = 100;
inline constexpr uint32_t kMaxProbesInARow = 100;

// One request or file.
inline constexpr size_t kMaxKeyBytes = 64 * kKiB;
inline constexpr size_t kMaxBatchAnswers = 100'000;
inline constexpr size_t kMaxRequestBytes = 4 * kMiB;
inline constexpr size_t kMaxRingFileBytes = 16 * kMiB;
inline constexpr size_t kMaxBackupBytes = 2 * kGiB;

// One server. Tests lower these to reach them.
struct ServerLimits {
  size_t names = 1'000;
  size_t nodes = 100'000;
  size_t table_bytes = kGiB;
  size_t stored_bytes = kGiB;
  size_t subscribers = 10'000;
};

}  // namespace ringd
