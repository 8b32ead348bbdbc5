// The backup file: a header line, each ring and router as a v1::Image, and a checksum of it all.
// docs/storage.md has the bytes.

#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "ringd/v1/ring.pb.h"

namespace ringd {

// Gives the file in pieces, so that a large one need not be held whole.
class BackupWriter {
 public:
  std::string Begin();
  std::string Add(const v1::Image& image);
  std::string End();

 private:
  std::string Seal(absl::string_view body);

  uint64_t checksum_ = 0;
};

// DATA_LOSS if the file is cut short or damaged, INVALID_ARGUMENT if it is no backup at all, and
// FAILED_PRECONDITION if its format is from a later release.
absl::StatusOr<std::vector<v1::Image>> ReadBackup(absl::string_view file);

}  // namespace ringd
