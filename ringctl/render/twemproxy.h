// twemproxy's configuration file.

#pragma once

#include <string>

#include "ringctl/import/draft.h"

namespace ringd {

inline constexpr char kTwemproxyProfiles[] = "twemproxy-ketama twemproxy-modula";

// A file with one pool that has no more than it needs to run.
Source NewTwemproxyFile(const Ring& ring, const std::string& pool, const std::string& listen,
                        bool is_redis);

// `file` with the settings that place keys replaced in one pool. Every other line stays as it is.
absl::StatusOr<std::string> RenderTwemproxy(const Ring& ring, const Source& file,
                                            const std::string& pool);

}  // namespace ringd
