#include "ring/formats/backup.h"

#include "base/status.h"

namespace ringd {
namespace {

constexpr absl::string_view kKind = "backup";

}  // namespace

std::string BackupWriter::Begin() { return RecordWriter::Begin(kKind); }

absl::StatusOr<std::vector<v1::Image>> ReadBackup(absl::string_view file) {
  RINGD_ASSIGN_OR_RETURN(const auto bodies, ReadRecords(kKind, file));
  std::vector<v1::Image> images;
  for (const absl::string_view body : bodies) {
    if (images.emplace_back().ParseFromArray(body.data(), static_cast<int>(body.size()))) continue;
    return absl::DataLossError("the backup is damaged");
  }
  return images;
}

}  // namespace ringd
