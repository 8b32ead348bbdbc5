#include "ring/formats/records.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "base/bytes.h"
#include "base/text.h"
#include "ring/hash/xxh3.h"

namespace ringd {
namespace {

constexpr absl::string_view kFormat = "1";

std::string Magic(absl::string_view kind) { return absl::StrCat("ringd ", kind, " "); }

// Each record's checksum is seeded with the one before, so that none can go missing or be swapped.
uint64_t Chain(uint64_t previous, absl::string_view body) {
  return XXH3_64bits_withSeed(body.data(), body.size(), previous);
}

}  // namespace

std::string RecordWriter::Begin(absl::string_view kind) {
  return absl::StrCat(Magic(kind), kFormat, "\n");
}

std::string RecordWriter::Add(absl::string_view body) {
  checksum_ = Chain(checksum_, body);
  std::string record;
  AppendInteger<uint32_t>(body.size(), record);
  AppendInteger(checksum_, record);
  absl::StrAppend(&record, body);
  return record;
}

absl::StatusOr<std::vector<absl::string_view>> ReadRecords(absl::string_view kind,
                                                           absl::string_view file) {
  absl::Status cut = absl::DataLossError(absl::StrCat("the ", kind, " is cut short"));
  absl::Status damaged = absl::DataLossError(absl::StrCat("the ", kind, " is damaged"));
  if (absl::StartsWith(Magic(kind), file)) return cut;
  if (!absl::ConsumePrefix(&file, Magic(kind))) {
    return absl::InvalidArgumentError(absl::StrCat("this is not a ringd ", kind));
  }
  const size_t line_end = file.find('\n');
  if (line_end == absl::string_view::npos) return cut;
  const absl::string_view format = file.substr(0, line_end);
  if (!ParseWholeNumber(format)) return damaged;
  if (format != kFormat) {
    return absl::FailedPreconditionError(absl::StrCat("the ", kind, " has format ", Quote(format),
                                                      ", and this release reads format ", kFormat));
  }
  file.remove_prefix(line_end + 1);

  constexpr size_t kHeader = sizeof(uint32_t) + sizeof(uint64_t);
  std::vector<absl::string_view> bodies;
  for (uint64_t checksum = 0;;) {
    if (file.size() < kHeader) return cut;
    const auto size = LoadInteger<uint32_t>(file.data());
    if (file.size() - kHeader < size) return cut;
    const absl::string_view body = file.substr(kHeader, size);
    checksum = Chain(checksum, body);
    if (checksum != LoadInteger<uint64_t>(file.data() + sizeof(uint32_t))) return damaged;
    file.remove_prefix(kHeader + size);
    if (body.empty()) break;
    bodies.push_back(body);
  }
  if (!file.empty()) return damaged;
  return bodies;
}

}  // namespace ringd
