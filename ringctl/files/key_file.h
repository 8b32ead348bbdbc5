// Streams a file with one key to a line.

#pragma once

#include <string>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "absl/types/span.h"

namespace ringd {

struct Lines {
  absl::Span<const absl::string_view> texts;
  // Where each stands in the file, from 1.
  absl::Span<const int> numbers;
};

// Passes on the lines as they become available, about a megabyte at a time at most. A byte-order
// mark, the CR of a CRLF and empty lines are dropped; all other bytes belong to the keys.
absl::Status ReadKeyFile(const std::string& path, absl::FunctionRef<absl::Status(Lines)> take);

}  // namespace ringd
