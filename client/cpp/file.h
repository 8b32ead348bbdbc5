// Writing the user's files, and reading them. The path "-" is standard input or output.

#pragma once

#include <string>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "runtime/read_file.h"  // IWYU pragma: export

namespace ringd {

// Readers see the old file or the new, never part of one. An existing file keeps its permissions.
absl::Status WriteFileAtomically(const std::string& path, absl::string_view bytes);

}  // namespace ringd
