// The program's log, on standard error. Keeps the logging library's headers out of other files.

#pragma once

#include "absl/strings/string_view.h"

namespace ringd {

void LogInfo(absl::string_view message);
void LogWarning(absl::string_view message);

}  // namespace ringd
