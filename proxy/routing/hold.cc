#include "proxy/routing/hold.h"

#include <algorithm>
#include <utility>

namespace ringd::proxy {
namespace {

// Null unless the view has that ring, and its fence is pending.
const Mirror::Copy* FindPending(const View& view, const std::string& ring) {
  for (const Mirror::Copy& copy : view.rings()) {
    if (copy.fence.pending() && copy.fence.number() != 0 && copy.position.name() == ring)
      return &copy;
  }
  return nullptr;
}

}  // namespace

void Hold::Follow(std::shared_ptr<const View> view, absl::Duration now) {
  const std::shared_ptr<const View> previous = std::exchange(view_, std::move(view));
  if (previous == nullptr) return;
  std::erase_if(moves_,
                [&](const Move& move) { return FindPending(*view_, move.ring) == nullptr; });
  for (const Mirror::Copy& before : previous->rings()) {
    const Mirror::Copy* after = FindPending(*view_, before.position.name());
    if (after != nullptr && after->table != before.table)
      moves_.push_back({before.position.name(), before.table, now + timeout_});
  }
}

bool Hold::Expire(absl::Duration now) {
  return std::erase_if(moves_, [&](const Move& move) { return move.deadline <= now; }) > 0;
}

bool Hold::Holds(absl::string_view key) const {
  const int ring = view_->Route(key).ring;
  if (ring < 0) return false;
  const Mirror::Copy& present = view_->rings()[ring];
  const NodeIndex owner = present.table->Owner(key);
  if (owner == kNoNode) return false;
  return std::any_of(moves_.begin(), moves_.end(), [&](const Move& move) {
    if (move.ring != present.position.name()) return false;
    const NodeIndex former = move.from->Owner(key);
    return former == kNoNode ||
           move.from->node(former).address() != present.table->node(owner).address();
  });
}

}  // namespace ringd::proxy
