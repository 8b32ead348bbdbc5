// Fixed-width integers as little-endian bytes, the order of every format that ringd defines.

#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "absl/types/span.h"

namespace ringd {

static_assert(std::endian::native == std::endian::little, "arrays are copied, not converted");

template <typename Integer>
Integer LoadInteger(const char* bytes) {
  Integer value;
  std::memcpy(&value, bytes, sizeof(value));
  return value;
}

template <typename Integer>
absl::string_view AsBytes(absl::Span<const Integer> values) {
  return {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(Integer)};
}

template <typename Integer>
void AppendInteger(Integer value, std::string& out) {
  out.append(reinterpret_cast<const char*>(&value), sizeof(value));
}

// Nothing if `bytes` ends in the middle of an integer.
template <typename Integer>
std::optional<std::vector<Integer>> FromBytes(absl::string_view bytes) {
  if (bytes.size() % sizeof(Integer) != 0) return std::nullopt;
  std::vector<Integer> values(bytes.size() / sizeof(Integer));
  if (!bytes.empty()) std::memcpy(values.data(), bytes.data(), bytes.size());
  return values;
}

}  // namespace ringd
