// An `upstream` block, to include in nginx's `http` or `stream` block.

#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "ring/ring.h"

namespace ringd {

inline constexpr char kNginxProfiles[] = "nginx-consistent";

// `key` is what nginx hashes, with its variables, such as "$request_uri".
absl::StatusOr<std::string> RenderNginx(const Ring& ring, const std::string& upstream,
                                        const std::string& key);

}  // namespace ringd
