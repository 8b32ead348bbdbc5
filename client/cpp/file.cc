#include "client/cpp/file.h"

#include <fcntl.h>
#include <iconv.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <system_error>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "ring/limits.h"
#include "ring/status.h"
#include "ring/text.h"

namespace ringd {
namespace {

std::string Shown(const std::string& path) { return path == "-" ? "(standard input)" : path; }

absl::Status SystemError(absl::string_view verb, const std::string& path) {
  return absl::FailedPreconditionError(
      absl::StrCat("cannot ", verb, " ", path, ": ", std::generic_category().message(errno)));
}

bool WriteAll(int file, absl::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = write(file, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) return false;
    if (written > 0) bytes.remove_prefix(written);
  }
  return true;
}

}  // namespace

absl::Status ReadPieces(const std::string& path,
                        absl::FunctionRef<absl::Status(absl::string_view piece)> take) {
  const int file = path == "-" ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (file < 0) return SystemError("read", Shown(path));
  const absl::Cleanup closer = [file] { close(file); };
  std::string buffer(kMiB, '\0');
  while (true) {
    const ssize_t size = read(file, buffer.data(), buffer.size());
    if (size == 0) return absl::OkStatus();
    if (size < 0 && errno != EINTR) return SystemError("read", Shown(path));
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
        Shown(path), " is past the limit of ", Grouped(max_bytes / kMiB), " MiB for a ", kind));
  }));
  return bytes;
}

absl::StatusOr<std::string> ReadTextFile(const std::string& path) {
  RINGD_ASSIGN_OR_RETURN(std::string text, ReadFile(path, kMaxRingFileBytes, "ring file"));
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
  if (reinterpret_cast<intptr_t>(converter) == -1) return SystemError("convert", Shown(path));
  const absl::Cleanup closer = [converter] { iconv_close(converter); };
  std::string text(2 * bytes.size(), '\0');
  char* in = const_cast<char*>(bytes.data());
  char* out = text.data();
  size_t in_left = bytes.size();
  size_t out_left = text.size();
  if (iconv(converter, &in, &in_left, &out, &out_left) == static_cast<size_t>(-1)) {
    return absl::InvalidArgumentError(absl::StrCat(Shown(path), " starts as UTF-16 but is not"));
  }
  text.resize(text.size() - out_left);
  return text;
}

absl::Status WriteFileAtomically(const std::string& path, absl::string_view bytes) {
  struct stat existing {};
  const bool exists = path != "-" && stat(path.c_str(), &existing) == 0;
  if (path == "-" || (exists && !S_ISREG(existing.st_mode))) {
    // A pipe or a device cannot be replaced.
    const int file = path == "-" ? dup(STDOUT_FILENO) : open(path.c_str(), O_WRONLY | O_CLOEXEC);
    const absl::Cleanup closer = [file] { close(file); };
    return file >= 0 && WriteAll(file, bytes) ? absl::OkStatus() : SystemError("write", path);
  }

  // A symbolic link stays one.
  std::error_code error;
  const std::filesystem::path target =
      std::filesystem::weakly_canonical(std::filesystem::absolute(path, error), error);
  const std::string draft = absl::StrCat(error ? path : target.string(), ".", getpid(), ".tmp");
  unlink(draft.c_str());
  const int file = open(draft.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  if (file < 0) return SystemError("write", path);
  const absl::Cleanup closer = [&] {
    close(file);
    unlink(draft.c_str());
  };
  if (exists) {
    // Only root may give a file away, and for anyone else that is no reason to fail.
    [[maybe_unused]] const int given = fchown(file, existing.st_uid, existing.st_gid);
    fchmod(file, existing.st_mode);
  }
  if (!WriteAll(file, bytes) || fsync(file) != 0 || rename(draft.c_str(), target.c_str()) != 0) {
    return SystemError("write", path);
  }
  if (const int folder = open(target.parent_path().c_str(), O_RDONLY | O_CLOEXEC); folder >= 0) {
    fsync(folder);
    close(folder);
  }
  return absl::OkStatus();
}

std::string Place(const std::string& path, int line) {
  return absl::StrCat(Shown(path), ":", line);
}

}  // namespace ringd
