#include "base/reloaded.h"

#include <filesystem>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "base/limits.h"
#include "base/log.h"
#include "base/read_file.h"

namespace ringd {
namespace {

constexpr auto kInterval = std::chrono::milliseconds(500);

using Contents = std::vector<absl::StatusOr<std::string>>;

Contents ReadAll(const std::vector<std::string>& paths) {
  Contents contents(paths.size());
  for (size_t i = 0; i < paths.size(); ++i) {
    // A pipe can be read only once.
    std::error_code error;
    if (std::filesystem::is_regular_file(paths[i], error)) {
      contents[i] = ReadFile(paths[i], kMaxRingFileBytes, "file");
    }
  }
  return contents;
}

}  // namespace

absl::Status FileWatch::Start(std::vector<std::string> paths, std::function<absl::Status()> load) {
  std::erase(paths, "");
  // Before the load, so that no change can fall between the two.
  Contents tried = ReadAll(paths);
  RINGD_RETURN_IF_ERROR(load());
  names_ = absl::StrJoin(paths, ", ");
  load_ = std::move(load);
  thread_ = std::thread([this, paths = std::move(paths), tried = std::move(tried),
                         stopped = stop_.get_future()]() mutable {
    Contents last = tried;
    while (stopped.wait_for(kInterval) == std::future_status::timeout) {
      const Contents before = std::exchange(last, ReadAll(paths));
      // Files that are still changing may be half written.
      if (last != before || last == tried) continue;
      tried = last;
      Reload();
    }
  });
  return absl::OkStatus();
}

void FileWatch::Reload() {
  const std::lock_guard lock(mutex_);
  if (const absl::Status status = load_(); status.ok()) {
    LogInfo("reloaded " + names_);
  } else {
    LogWarning(absl::StrCat("not reloaded, so what was read before stays: ", status.message()));
  }
}

FileWatch::~FileWatch() {
  stop_.set_value();
  if (thread_.joinable()) thread_.join();
}

}  // namespace ringd
