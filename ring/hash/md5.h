// MD5, as ketama uses it to place keys. A library's would spend longer setting up than hashing a
// short key, and none hashes several keys at once.

#pragma once

#include <array>
#include <cstdint>

#include "absl/strings/string_view.h"
#include "absl/types/span.h"

namespace ringd {

// The digest as four little-endian words.
std::array<uint32_t, 4> Md5(absl::string_view text);

uint32_t Md5FirstWord(absl::string_view text);

// Md5FirstWord of each key, in as many vector lanes as this processor has.
void Md5FirstWords(absl::Span<const absl::string_view> keys, uint32_t* words);

}  // namespace ringd
