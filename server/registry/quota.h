// How much of a server's limits its rings take up.

#pragma once

#include <cstddef>

#include "absl/status/status.h"
#include "base/limits.h"
#include "server/registry/ring_version.h"

namespace ringd {

struct QuotaUsage {
  size_t names = 0;
  size_t nodes = 0;
  size_t table_bytes = 0;
  size_t stored_bytes = 0;

  // `entry` is null for a name that has been deleted.
  void Add(const RingVersion* entry, size_t stored);
  void Remove(const RingVersion* entry, size_t stored);
};

// Refuses only what grows past a limit, so that a server over one can still shrink.
absl::Status CheckQuota(const QuotaUsage& before, const QuotaUsage& after,
                        const ServerLimits& limits);

}  // namespace ringd
