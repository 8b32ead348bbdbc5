// Hands a rendered file to its client: writes it, and runs the command that makes it count.

#pragma once

#include <string>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "ringctl/render/targets.h"

namespace ringd {

// Replaces the file atomically, unless it has these bytes already, and returns whether it did.
// `render` is called under a lock on the folder, since several rings may take turns at one file
// that is also their template.
absl::StatusOr<bool> UpdateFile(const std::string& path,
                                absl::FunctionRef<absl::StatusOr<Rendered>()> render);

// Runs `command` in the shell, exactly as it is, and kills it if it takes longer than `timeout`.
absl::Status RunCommand(const std::string& command, absl::Duration timeout);

}  // namespace ringd
