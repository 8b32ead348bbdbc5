// A file of keys and the owners that a client gave them; docs/guides/analysis.md describes it.

#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace ringd {

struct OwnerLine {
  std::string key;
  std::string owner;
  // From 1.
  int line = 0;
};

// Never empty. An error about a line starts with PATH:LINE.
absl::StatusOr<std::vector<OwnerLine>> ReadOwnersFile(const std::string& path);

}  // namespace ringd
