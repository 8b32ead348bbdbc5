// The earlier versions of a ring that account for the keys on a server which is to be cleaned.

#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "ring/ring.h"
#include "server/registry/registry.h"

namespace ringd {

// First the ring at `clean_version`; none at all if that is no longer kept. If `is_thorough`, then
// also the last few others whose keys may rightly still be there: the later ones, and those from
// before the ring had a fence, when nothing was swept after an edit. It reads the store.
absl::StatusOr<std::vector<Ring>> ReadPastRings(const Registry& registry, const std::string& name,
                                                uint64_t clean_version, bool is_thorough);

}  // namespace ringd
