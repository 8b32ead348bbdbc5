#include "ringctl/render/table_keeper.h"

#include "absl/strings/str_cat.h"
#include "ringctl/render/publish.h"
#include "ringctl/render/table_file.h"

namespace ringd {
namespace {

std::string Render(const View& view) {
  std::vector<TableAt> rings;
  rings.reserve(view.rings().size());
  for (const Mirror::Copy& copy : view.rings()) rings.push_back({copy.position, copy.table.get()});
  return view.router() ? RenderTableFile(view.router_position(), *view.router(), rings)
                       : RenderTableFile(rings[0]);
}

}  // namespace

bool TableKeeper::Take(const v1::WatchResponse& message, const Mirror& mirror) {
  if (message.has_heartbeat()) {
    current_at_ = Time::clock::now() - absl::ToChronoNanoseconds(LagOf(message.heartbeat()));
  } else if (ChangeOf(message) != nullptr) {
    current_at_ = Time::clock::now();
    left_at_.reset();
    view_ = View::Of(name_, mirror);
  }
  return view_.has_value();
}

absl::StatusOr<bool> TableKeeper::Write() {
  std::error_code error;
  bool changed = false;
  // A file that someone else has removed or written must not be passed off as current.
  if (left_at_ != std::filesystem::last_write_time(path_, error)) {
    RINGD_ASSIGN_OR_RETURN(changed, UpdateFile(path_, [&] { return Rendered{Render(*view_)}; }));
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

}  // namespace ringd
