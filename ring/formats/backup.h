// The backup file: a record for each ring and router, holding its v1::Image.

#pragma once

#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "ring/formats/records.h"
#include "ringd/v1/ring.pb.h"

namespace ringd {

class BackupWriter {
 public:
  std::string Begin();
  std::string Add(const v1::Image& image) { return records_.Add(image.SerializeAsString()); }
  std::string End() { return records_.End(); }

 private:
  RecordWriter records_;
};

// Reads a backup in pieces of any size, so that a fault is found as soon as its bytes have come.
// It fails as ReadRecords does, or as ParseWithinLimit does for an image, and is then of no more
// use.
class BackupReader {
 public:
  using Take = absl::FunctionRef<absl::Status(v1::Image image, absl::string_view serialized)>;

  // Gives each image that `piece` completes to `take`, whose error is returned.
  absl::Status Add(absl::string_view piece, Take take);
  absl::Status Finish() const;

 private:
  std::string unread_;
  // A record is sound if it is what this would have written.
  RecordWriter expected_;
  bool has_begun_ = false;
  bool has_ended_ = false;
};

// For a whole file.
absl::StatusOr<std::vector<v1::Image>> ReadBackup(absl::string_view file);

}  // namespace ringd
