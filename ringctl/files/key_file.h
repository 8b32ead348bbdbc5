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

// Passes on the lines as they become available, about a megabyte at a time at most. Empty lines
// are dropped, and all the bytes of any other belong to its key.
absl::Status ReadKeyFile(const std::string& path, absl::FunctionRef<absl::Status(Lines)> take);

// Says that a line with a CR inside it is read as one. Returns whether it has one.
bool WarnOfCarriageReturn(const std::string& path, int number, absl::string_view line);

}  // namespace ringd
