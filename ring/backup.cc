#include "ring/backup.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "ring/bytes.h"
#include "ring/text.h"
#include "ring/xxh3.h"

namespace ringd {
namespace {

constexpr absl::string_view kMagic = "ringd backup ";
constexpr absl::string_view kFormat = "1";

// Each record's checksum is seeded with the one before, so that none can go missing or be swapped.
uint64_t Chain(uint64_t previous, absl::string_view body) {
  return XXH3_64bits_withSeed(body.data(), body.size(), previous);
}

}  // namespace

std::string BackupWriter::Begin() { return absl::StrCat(kMagic, kFormat, "\n"); }

std::string BackupWriter::Add(const v1::Image& image) { return Seal(image.SerializeAsString()); }

std::string BackupWriter::End() { return Seal(""); }

std::string BackupWriter::Seal(absl::string_view body) {
  checksum_ = Chain(checksum_, body);
  std::string record;
  AppendInteger<uint32_t>(body.size(), record);
  AppendInteger(checksum_, record);
  absl::StrAppend(&record, body);
  return record;
}

absl::StatusOr<std::vector<v1::Image>> ReadBackup(absl::string_view file) {
  if (!absl::ConsumePrefix(&file, kMagic)) {
    return absl::InvalidArgumentError("this is not a ringd backup");
  }
  const absl::Status cut = absl::DataLossError("the backup is cut short");
  const absl::Status damaged = absl::DataLossError("the backup is damaged");
  const size_t line_end = file.find('\n');
  if (line_end == absl::string_view::npos) return cut;
  const absl::string_view format = file.substr(0, line_end);
  if (!ParseWholeNumber(format)) return damaged;
  if (format != kFormat) {
    return absl::FailedPreconditionError(absl::StrCat("the backup has format ", Quote(format),
                                                      ", and this ringd reads format ", kFormat));
  }
  file.remove_prefix(line_end + 1);

  constexpr size_t kHeader = sizeof(uint32_t) + sizeof(uint64_t);
  std::vector<v1::Image> images;
  for (uint64_t checksum = 0;;) {
    if (file.size() < kHeader) return cut;
    const auto size = LoadInteger<uint32_t>(file.data());
    if (file.size() - kHeader < size) return cut;
    const absl::string_view body = file.substr(kHeader, size);
    checksum = Chain(checksum, body);
    if (checksum != LoadInteger<uint64_t>(file.data() + sizeof(uint32_t))) return damaged;
    file.remove_prefix(kHeader + size);
    if (body.empty()) break;
    if (!images.emplace_back().ParseFromArray(body.data(), static_cast<int>(size))) return damaged;
  }
  if (!file.empty()) return damaged;
  return images;
}

}  // namespace ringd
