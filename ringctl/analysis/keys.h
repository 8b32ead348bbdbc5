// The file of `--keys`.

#pragma once

#include <cstdint>
#include <string>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "base/status.h"
#include "base/text.h"
#include "ringctl/files/key_file.h"
#include "ringctl/files/terminal.h"

namespace ringd {

// Passes on the keys in batches, and returns how many there were. Shares of no keys mean nothing,
// so an empty file is an error.
inline absl::StatusOr<uint64_t> ForEachKeyBatch(
    const std::string& path, absl::FunctionRef<void(absl::Span<const absl::string_view>)> take) {
  Progress progress;
  uint64_t count = 0;
  RINGD_RETURN_IF_ERROR(ReadKeyFile(path, [&](Lines lines) {
    take(lines.texts);
    count += lines.texts.size();
    progress.Show(Counted(count, "key"));
    return absl::OkStatus();
  }));
  if (count == 0) return absl::InvalidArgumentError(path + " has no keys");
  return count;
}

}  // namespace ringd
