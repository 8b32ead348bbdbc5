#include "ring/formats/backup.h"

#include <utility>

#include "absl/strings/match.h"
#include "base/bytes.h"
#include "base/chunks.h"
#include "base/parsed_size.h"
#include "base/status.h"

namespace ringd {
namespace {

constexpr absl::string_view kKind = "backup";

// Longer than the first line of any release's backup.
constexpr size_t kMaxFirstLineBytes = 64;

absl::Status Damaged() { return absl::DataLossError("the backup is damaged"); }

}  // namespace

std::string BackupWriter::Begin() { return RecordWriter::Begin(kKind); }

absl::Status BackupReader::Add(absl::string_view piece, Take take) {
  unread_.append(piece.data(), piece.size());
  absl::string_view rest = unread_;
  if (!has_begun_) {
    const std::string first_line = RecordWriter::Begin(kKind);
    if (!absl::StartsWith(rest, first_line)) {
      return rest.size() < kMaxFirstLineBytes ? absl::OkStatus() : Finish();
    }
    has_begun_ = true;
    rest.remove_prefix(first_line.size());
  }
  const size_t header_size = RecordWriter().End().size();
  while (!has_ended_ && rest.size() >= header_size) {
    const size_t size = LoadInteger<uint32_t>(rest.data());
    if (size > kMaxParsedBytes) return Damaged();
    if (rest.size() < header_size + size) break;
    const absl::string_view body = rest.substr(header_size, size);
    if (!absl::StartsWith(rest, expected_.Add(body))) return Damaged();
    rest.remove_prefix(header_size + size);
    has_ended_ = body.empty();
    if (has_ended_) break;
    v1::Image image;
    const absl::Status parsed = ParseWithinLimit(body, image);
    if (absl::IsInvalidArgument(parsed)) return Damaged();
    RINGD_RETURN_IF_ERROR(parsed);
    RINGD_RETURN_IF_ERROR(take(std::move(image), body));
  }
  unread_.erase(0, unread_.size() - rest.size());
  return has_ended_ && !unread_.empty() ? Damaged() : absl::OkStatus();
}

absl::Status BackupReader::Finish() const {
  if (!has_begun_) return ReadRecords(kKind, unread_).status();
  return has_ended_ ? absl::OkStatus() : absl::DataLossError("the backup is cut short");
}

absl::StatusOr<std::vector<v1::Image>> ReadBackup(absl::string_view file) {
  std::vector<v1::Image> images;
  const auto keep = [&](v1::Image image, absl::string_view) {
    images.push_back(std::move(image));
    return absl::OkStatus();
  };
  BackupReader reader;
  absl::Status status;
  ForEachChunk(file, [&](absl::string_view piece, bool) {
    status = reader.Add(piece, keep);
    return status.ok();
  });
  RINGD_RETURN_IF_ERROR(status);
  RINGD_RETURN_IF_ERROR(reader.Finish());
  return images;
}

}  // namespace ringd
