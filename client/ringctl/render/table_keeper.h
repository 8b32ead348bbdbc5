// Keeps a table file in step with a subscription. The file's modification time is when it was last
// known to be current, which is how its readers tell its staleness.

#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "client/cpp/mirror.h"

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
  absl::StatusOr<bool> Write(const Mirror& mirror);

 private:
  using Time = std::filesystem::file_time_type;

  std::string Render(const Mirror& mirror) const;

  const std::string name_;
  const std::string path_;
  v1::Position router_position_;
  Time current_at_;
  // The time that the file was left with, unless the mirror has changed since.
  std::optional<Time> left_at_;
};

}  // namespace ringd
