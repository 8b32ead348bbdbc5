// The hashes of older clients that take a key several bytes at a time, with the seeds and quirks
// that twemproxy and libmemcached give them.

#pragma once

#include <cstdint>

#include "absl/strings/string_view.h"

namespace ringd {

uint32_t Murmur2(absl::string_view key);
uint32_t Jenkins(absl::string_view key);
uint32_t Hsieh(absl::string_view key);

}  // namespace ringd
