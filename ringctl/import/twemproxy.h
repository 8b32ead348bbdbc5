// twemproxy's configuration file: a map of pools, each of which is a ring.

#pragma once

#include <string>

#include "ringctl/files/yaml.h"
#include "ringctl/import/draft.h"

namespace ringd {

inline constexpr Synonym kTwemproxyDistributions[] = {{"ketama", "twemproxy-ketama"},
                                                      {"modula", "twemproxy-modula"}};

inline constexpr Synonym kTwemproxyHashes[] = {{"one_at_a_time", "one-at-a-time-signed"},
                                               {"md5", "md5"},
                                               {"crc16", "crc16-unmasked"},
                                               {"crc32", "crc32-15"},
                                               {"crc32a", "crc32"},
                                               {"fnv1_64", "fnv1-64-signed"},
                                               {"fnv1a_64", "fnv1a-64-signed"},
                                               {"fnv1_32", "fnv1-32-signed"},
                                               {"fnv1a_32", "fnv1a-32-signed"},
                                               {"hsieh", "hsieh"},
                                               {"murmur", "murmur2"},
                                               {"jenkins", "jenkins"}};

inline constexpr char kTwemproxyPassword[] = "redis_auth";

// The map of pools, each a map. The lines are those of the file, but passwords are gone before the
// parser sees them, so that no message can quote one.
absl::StatusOr<Yaml::Ptr> ParseTwemproxy(const Source& source);

// The error lists the pools that there are.
absl::StatusOr<const Yaml::Field*> FindPool(const Source& source, const Yaml& pools,
                                            const std::string& name);

absl::StatusOr<Draft> ImportPool(const Source& source, const Yaml::Field& pool);

}  // namespace ringd
