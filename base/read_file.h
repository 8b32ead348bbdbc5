// Reading the user's files. The path "-" is standard input.

#pragma once

#include <string>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace ringd {

// Passes on the file's bytes as they become available.
absl::Status ReadPieces(const std::string& path,
                        absl::FunctionRef<absl::Status(absl::string_view piece)> take);

// `kind` names the sort of file in the error for one past `max_bytes`.
absl::StatusOr<std::string> ReadFile(const std::string& path, size_t max_bytes,
                                     absl::string_view kind);

// A configuration file as UTF-8 with LF line ends and no byte-order mark, however it was saved.
absl::StatusOr<std::string> ReadTextFile(const std::string& path,
                                         absl::string_view kind = "ring file");

bool IsUtf16(absl::string_view start);
absl::StatusOr<std::string> FromUtf16(const std::string& path, absl::string_view bytes);

// "cannot VERB PATH", and why, from errno.
absl::Status FileError(absl::string_view verb, const std::string& path);

// The path, as messages name it.
std::string ShownPath(const std::string& path);

// "PATH:LINE", as messages name a place.
std::string Place(const std::string& path, int line);

}  // namespace ringd
