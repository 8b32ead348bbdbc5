// Writing the user's files. The path "-" is standard output.

#pragma once

#include <filesystem>
#include <string>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"

namespace ringd {

// The file that a write to `path` replaces, past any symbolic links. Empty if it cannot be found.
std::filesystem::path TargetOf(const std::string& path);

// Readers see the old file or the new, never part of one. An existing file keeps its permissions.
absl::Status WriteFileAtomically(const std::string& path, absl::string_view bytes);

}  // namespace ringd
