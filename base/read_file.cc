#include "base/read_file.h"

#include <fcntl.h>
#include <iconv.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "base/limits.h"
#include "base/status.h"
#include "base/text.h"

namespace ringd {

std::string ShownPath(const std::string& path) { return path == "-" ? "(standard input)" : path; }

absl::Status FileError(absl::string_view verb, const std::string& path) {
  return absl::FailedPreconditionError(
      absl::StrCat("cannot ", verb, " ", path, ": ", std::generic_category().message(errno)));
}

absl::Status ReadPieces(const std::string& path,
                        absl::FunctionRef<absl::Status(absl::string_view piece)> take) {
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
                                     absl::string_view kind) {
  std::string bytes;
  RINGD_RETURN_IF_ERROR(ReadPieces(path, [&](absl::string_view piece) {
    absl::StrAppend(&bytes, piece);
    if (bytes.size() <= max_bytes) return absl::OkStatus();
    return absl::ResourceExhaustedError(absl::StrCat(
        ShownPath(path), " is past the limit of ", Grouped(max_bytes / kMiB), " MiB for a ", kind));
  }));
  return bytes;
}

absl::StatusOr<std::string> ReadTextFile(const std::string& path, absl::string_view kind) {
  RINGD_ASSIGN_OR_RETURN(std::string text, ReadFile(path, kMaxRingFileBytes, kind));
  if (IsUtf16(text)) {
    RINGD_ASSIGN_OR_RETURN(text, FromUtf16(path, text));
  }
  return absl::StrReplaceAll(WithoutByteOrderMark(text), {{"\r\n", "\n"}, {"\r", "\n"}});
}

bool IsUtf16(absl::string_view start) {
  return absl::StartsWith(start, "\xFF\xFE") || absl::StartsWith(start, "\xFE\xFF");
}

absl::StatusOr<std::string> FromUtf16(const std::string& path, absl::string_view bytes) {
  iconv_t converter = iconv_open("UTF-8", "UTF-16");
  if (reinterpret_cast<intptr_t>(converter) == -1) return FileError("convert", ShownPath(path));
  const absl::Cleanup closer = [converter] { iconv_close(converter); };
  std::string text(2 * bytes.size(), '\0');
  char* in = const_cast<char*>(bytes.data());
  char* out = text.data();
  size_t in_left = bytes.size();
  size_t out_left = text.size();
  if (iconv(converter, &in, &in_left, &out, &out_left) == static_cast<size_t>(-1)) {
    return absl::InvalidArgumentError(
        absl::StrCat(ShownPath(path), " starts as UTF-16 but is not"));
  }
  text.resize(text.size() - out_left);
  return text;
}

std::string Place(const std::string& path, int line) {
  return absl::StrCat(ShownPath(path), ":", line);
}

}  // namespace ringd
