// What the API's paged lists share.

#pragma once

#include <algorithm>
#include <cstdint>

#include "absl/status/statusor.h"
#include "base/text.h"

namespace ringd {

// How many items a request's `page_size` asks for.
inline absl::StatusOr<size_t> PageSize(int32_t page_size) {
  if (page_size < 0) return absl::InvalidArgumentError("page_size is negative");
  return page_size == 0 ? 100 : std::min(page_size, 1000);
}

// For a list whose token is the number to go on from; `first` is that of the first page.
inline absl::StatusOr<uint64_t> NumberInToken(absl::string_view token, uint64_t first) {
  const std::optional<uint64_t> number = token.empty() ? first : ParseWholeNumber(token);
  if (!number) return absl::InvalidArgumentError("page_token is not from this list");
  return *number;
}

}  // namespace ringd
