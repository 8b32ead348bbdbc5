// Reading and writing the user's files. The path "-" is standard input or output.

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
absl::StatusOr<std::string> ReadTextFile(const std::string& path);

bool IsUtf16(absl::string_view start);
absl::StatusOr<std::string> FromUtf16(const std::string& path, absl::string_view bytes);

// Readers see the old file or the new, never part of one. An existing file keeps its permissions.
absl::Status WriteFileAtomically(const std::string& path, absl::string_view bytes);

// "PATH:LINE", as messages name a place.
std::string Place(const std::string& path, int line);

}  // namespace ringd
