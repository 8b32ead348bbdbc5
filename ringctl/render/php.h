// Configuration for PHP's `memcached` or `memcache` extension, whichever the profile is that of.

#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "ring/ring.h"

namespace ringd {

inline constexpr char kPhpProfiles[] =
    "libmemcached-modula libmemcached-consistent libmemcached-ketama php-memcache-standard "
    "php-memcache-consistent";

// A script that returns a client, ready to use. A persistent one outlives the request.
absl::StatusOr<std::string> RenderPhp(const Ring& ring, bool is_persistent);

// The lines of php.ini that keep sessions on the ring.
absl::StatusOr<std::string> RenderPhpIni(const Ring& ring);

}  // namespace ringd
