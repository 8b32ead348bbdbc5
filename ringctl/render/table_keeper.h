// Keeps a table file in step with a subscription. The file's modification time is when it was last
// known to be current, which is how its readers tell its staleness.

#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "client/cpp/view.h"

namespace ringd {

class TableKeeper {
 public:
  // `name` is that of the ring or router.
  TableKeeper(std::string name, std::string path)
      : name_(std::move(name)), path_(std::move(path)) {}

  // Takes each message after the mirror has. Returns whether there is something whole to write: a
  // router and its rings come one by one.
  bool Take(const v1::WatchResponse& message, const Mirror& mirror);

  // Only after Take has said so. Returns whether the file's bytes changed.
  absl::StatusOr<bool> Write();

 private:
  using Time = std::filesystem::file_time_type;

  const std::string name_;
  const std::string path_;
  std::optional<View> view_;
  Time current_at_;
  // The time that the file was left with, unless the view has changed since.
  std::optional<Time> left_at_;
};

}  // namespace ringd
