// The backup file: a record for each ring and router, holding its v1::Image.

#pragma once

#include <string>
#include <vector>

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

// Fails as ReadRecords does.
absl::StatusOr<std::vector<v1::Image>> ReadBackup(absl::string_view file);

}  // namespace ringd
