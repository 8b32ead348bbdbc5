// The framing of the files that ringd writes: a line that names the kind and its format, then
// records with chained checksums, then an empty record. docs/guides/storage.md has the bytes.

#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace ringd {

// Gives a file in pieces, so that a large one need not be held whole.
class RecordWriter {
 public:
  // `kind` is a word such as "backup".
  static std::string Begin(absl::string_view kind);
  // `body` must not be empty.
  std::string Add(absl::string_view body);
  std::string End() { return Add(""); }

 private:
  uint64_t checksum_ = 0;
};

// The bodies, which lie in `file`. DATA_LOSS if it is cut short or damaged, INVALID_ARGUMENT if it
// is not of this kind at all, and FAILED_PRECONDITION if its format is from a later release.
absl::StatusOr<std::vector<absl::string_view>> ReadRecords(absl::string_view kind,
                                                           absl::string_view file);

}  // namespace ringd
