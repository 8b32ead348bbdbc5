// Reading the user's files. The path "-" is standard input.

#pragma once

#include <string>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace ringd {

// An error ends the reading.
using TakePiece = absl::FunctionRef<absl::Status(absl::string_view piece)>;
using PieceReader = absl::Status (*)(const std::string& path, TakePiece take);

// Passes on the file's bytes as they become available.
absl::Status ReadPieces(const std::string& path, TakePiece take);

// All that `read` gives. `kind` names the sort of file in the error for one past `max_bytes`.
absl::StatusOr<std::string> ReadFile(const std::string& path, size_t max_bytes,
                                     absl::string_view kind, PieceReader read = ReadPieces);

// "cannot VERB PATH", and why, from errno.
absl::Status FileError(absl::string_view verb, const std::string& path);

// The path, as messages name it.
std::string ShownPath(const std::string& path);

// "PATH:LINE", as messages name a place.
std::string Place(const std::string& path, int line);

}  // namespace ringd
