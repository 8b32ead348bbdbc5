#include "client/cpp/mirror.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "base/duration.h"
#include "base/status.h"
#include "ring/table/delta.h"

namespace ringd {

const v1::Change* ChangeOf(const v1::WatchResponse& message) {
  if (message.has_snapshot()) return &message.snapshot().change();
  if (message.has_update()) return &message.update().change();
  return message.has_router() ? &message.router().change() : nullptr;
}

absl::Duration LagOf(const v1::Heartbeat& heartbeat) {
  return std::max(FromProto(heartbeat.send_time()) - FromProto(heartbeat.store_confirm_time()),
                  absl::ZeroDuration());
}

absl::StatusOr<std::optional<v1::WatchResponse>> Mirror::Accept(absl::string_view bytes) {
  v1::WatchResponse message;
  bool parsed = message.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()));
  if (parsed && message.has_chunk()) {
    chunks_ += message.chunk().data();
    if (!message.chunk().last()) return std::nullopt;
    parsed = message.ParseFromString(std::exchange(chunks_, {}));
  }
  if (!parsed) return absl::DataLossError("the server sent a message that cannot be read");
  RINGD_RETURN_IF_ERROR(Apply(message));
  return message;
}

void Mirror::Resume(v1::WatchRequest& request) {
  chunks_.clear();
  request.clear_resume();
  if (router_) *request.add_resume()->mutable_position() = router_position_;
  for (const auto& [name, copy] : rings_) {
    v1::ResumePoint& point = *request.add_resume();
    *point.mutable_position() = copy.position;
    point.set_checksum(copy.table->checksum());
  }
}

absl::Status Mirror::Apply(const v1::WatchResponse& message) {
  if (message.has_update()) return ApplyUpdate(message.update());
  if (message.has_snapshot()) {
    const v1::Position& position = message.snapshot().change().position();
    RINGD_ASSIGN_OR_RETURN(auto table, Table::FromProto(message.snapshot().table()));
    rings_[position.name()] = {position, std::move(table), message.snapshot().fence()};
    if (position.name() == router_position_.name()) router_.reset();
  } else if (message.has_router()) {
    RINGD_ASSIGN_OR_RETURN(router_, Router::Create(message.router().router()));
    router_position_ = message.router().change().position();
    std::erase_if(rings_, [&](const auto& ring) {
      return !std::binary_search(router_->rings().begin(), router_->rings().end(), ring.first);
    });
  }
  return absl::OkStatus();
}

absl::Status Mirror::ApplyUpdate(const v1::Update& update) {
  const v1::Position& position = update.change().position();
  auto held = rings_.extract(position.name());
  if (held.empty() || held.mapped().position.incarnation() != position.incarnation() ||
      held.mapped().position.version() + 1 != position.version()) {
    return absl::DataLossError(
        absl::StrCat("version ", position.version(), " of ", position.name(), " came out of turn"));
  }
  RINGD_ASSIGN_OR_RETURN(auto table, ApplyDelta(*held.mapped().table, update.delta()));
  rings_[position.name()] = {position, std::move(table), update.fence()};
  return absl::OkStatus();
}

}  // namespace ringd
