#include "base/write_file.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

#include "absl/cleanup/cleanup.h"
#include "absl/random/random.h"
#include "absl/strings/str_cat.h"
#include "base/read_file.h"

namespace ringd {
namespace {

bool WriteAll(int file, absl::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = write(file, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) return false;
    if (written > 0) bytes.remove_prefix(written);
  }
  return true;
}

}  // namespace

std::filesystem::path TargetOf(const std::string& path) {
  std::error_code error;
  return std::filesystem::weakly_canonical(std::filesystem::absolute(path, error), error);
}

absl::Status WriteFileAtomically(const std::string& path, absl::string_view bytes) {
  struct stat existing {};
  const bool exists = path != "-" && stat(path.c_str(), &existing) == 0;
  if (path == "-" || (exists && !S_ISREG(existing.st_mode))) {
    // A pipe or a device cannot be replaced.
    const int file = path == "-" ? dup(STDOUT_FILENO) : open(path.c_str(), O_WRONLY | O_CLOEXEC);
    const absl::Cleanup closer = [file] { close(file); };
    return file >= 0 && WriteAll(file, bytes) ? absl::OkStatus() : FileError("write", path);
  }

  const std::filesystem::path target = TargetOf(path);
  if (target.empty()) return FileError("write", path);
  // A pid would not tell apart two threads, nor two containers that share a volume.
  const std::string draft = absl::StrCat(target.string(), ".", absl::Hex(absl::BitGen()()), ".tmp");
  const int file = open(draft.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  if (file < 0) return FileError("write", path);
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
    return FileError("write", path);
  }
  if (const int folder = open(target.parent_path().c_str(), O_RDONLY | O_CLOEXEC); folder >= 0) {
    fsync(folder);
    close(folder);
  }
  return absl::OkStatus();
}

}  // namespace ringd
