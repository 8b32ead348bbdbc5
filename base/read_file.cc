#include "base/read_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "base/limits.h"
#include "base/status.h"
#include "base/text.h"

namespace ringd {

std::string ShownPath(const std::string& path) { return path == "-" ? "(standard input)" : path; }

absl::Status FileError(absl::string_view verb, const std::string& path) {
  return absl::FailedPreconditionError(
      absl::StrCat("cannot ", verb, " ", path, ": ", std::generic_category().message(errno)));
}

absl::Status ReadPieces(const std::string& path, TakePiece take) {
  const int file = path == "-" ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (file < 0) return FileError("read", ShownPath(path));
  const absl::Cleanup closer = [file] { close(file); };
  std::string buffer(kMiB, '\0');
  while (true) {
    const ssize_t size = read(file, buffer.data(), buffer.size());
    if (size == 0) return absl::OkStatus();
    if (size < 0 && errno != EINTR) return FileError("read", ShownPath(path));
    if (size > 0) RINGD_RETURN_IF_ERROR(take({buffer.data(), static_cast<size_t>(size)}));
  }
}

absl::StatusOr<std::string> ReadFile(const std::string& path, size_t max_bytes,
                                     absl::string_view kind, PieceReader read) {
  std::string bytes;
  RINGD_RETURN_IF_ERROR(read(path, [&](absl::string_view piece) {
    absl::StrAppend(&bytes, piece);
    if (bytes.size() <= max_bytes) return absl::OkStatus();
    return absl::ResourceExhaustedError(absl::StrCat(
        ShownPath(path), " is past the limit of ", Grouped(max_bytes / kMiB), " MiB for a ", kind));
  }));
  return bytes;
}

std::string Place(const std::string& path, int line) {
  return absl::StrCat(ShownPath(path), ":", line);
}

}  // namespace ringd
