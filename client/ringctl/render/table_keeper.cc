#include "client/ringctl/render/table_keeper.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "client/ringctl/render/publish.h"
#include "client/ringctl/render/table_file.h"
#include "ring/duration.h"

namespace ringd {

bool TableKeeper::Take(const v1::WatchResponse& message, const Mirror& mirror) {
  if (message.has_heartbeat()) {
    // A server that has lost its store cannot vouch for the table either.
    const absl::Duration lag = FromProto(message.heartbeat().send_time()) -
                               FromProto(message.heartbeat().store_confirm_time());
    current_at_ =
        Time::clock::now() - absl::ToChronoNanoseconds(std::max(lag, absl::ZeroDuration()));
  } else if (ChangeOf(message) != nullptr) {
    current_at_ = Time::clock::now();
    left_at_.reset();
  }
  if (message.has_router()) router_position_ = message.router().change().position();

  const auto is_there = [&](const std::string& ring) { return mirror.rings().contains(ring); };
  const std::optional<Router>& router = mirror.router();
  return router ? std::all_of(router->rings().begin(), router->rings().end(), is_there)
                : is_there(name_);
}

absl::StatusOr<bool> TableKeeper::Write(const Mirror& mirror) {
  std::error_code error;
  bool changed = false;
  // A file that someone else has removed or written must not be passed off as current.
  if (left_at_ != std::filesystem::last_write_time(path_, error)) {
    RINGD_ASSIGN_OR_RETURN(changed, UpdateFile(path_, [&] { return Rendered{Render(mirror)}; }));
  }
  if (path_ == "-" || !std::filesystem::is_regular_file(path_, error)) return changed;
  std::filesystem::last_write_time(path_, current_at_, error);
  if (error) {
    return absl::FailedPreconditionError(
        absl::StrCat("cannot set the time of ", path_, ": ", error.message()));
  }
  // Read back, since a file system may round it.
  left_at_ = std::filesystem::last_write_time(path_, error);
  return changed;
}

std::string TableKeeper::Render(const Mirror& mirror) const {
  const auto table_of = [&](const std::string& ring) {
    const Mirror::Copy& copy = mirror.rings().at(ring);
    return TableAt{copy.position, copy.table.get()};
  };
  const std::optional<Router>& router = mirror.router();
  if (!router) return RenderTableFile(table_of(name_));
  std::vector<TableAt> rings(router->rings().size());
  std::transform(router->rings().begin(), router->rings().end(), rings.begin(), table_of);
  return RenderTableFile(router_position_, *router, rings);
}

}  // namespace ringd
