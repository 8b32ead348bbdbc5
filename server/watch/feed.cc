#include "server/watch/feed.h"

#include <algorithm>

namespace ringd {

Feed::Feed(const v1::WatchRequest& request)
    : name_(request.ring()), with_ranges_(request.moved_ranges()) {
  for (const v1::ResumePoint& point : request.resume()) {
    const v1::Position& position = point.position();
    // A caller that watches one ring need not name it twice.
    cursors_[position.name().empty() ? name_ : position.name()] = {
        position.incarnation(), position.version(), point.checksum()};
  }
}

absl::StatusOr<std::shared_ptr<const Frames>> Feed::Next(const Catalog& catalog) {
  const Entry* entry = catalog.Find(name_);
  if (entry == nullptr) return NoSuchRing(name_);
  const std::vector<std::string>& rings = entry->routed_rings();

  // Rings come first, so that a subscriber never has a route to a ring that it lacks.
  for (const std::string& name : rings) {
    const Entry* ring = catalog.FindRing(name);
    if (ring == nullptr) continue;
    if (auto frames = Advance(*ring)) return frames;
  }
  std::shared_ptr<const Frames> frames = Advance(*entry);
  // With each router the subscriber drops the rings that it does not name.
  if (frames != nullptr && cursors_.size() > rings.size() + 1) {
    absl::erase_if(cursors_, [&](const auto& cursor) {
      return cursor.first != name_ && !entry->RoutesTo(cursor.first);
    });
  }
  return frames;
}

bool Feed::MayBeAhead(const Catalog& catalog) const {
  return std::any_of(cursors_.begin(), cursors_.end(), [&](const auto& named) {
    const Entry* entry = catalog.Find(named.first);
    return entry == nullptr || entry->position().incarnation() != named.second.incarnation ||
           entry->position().version() < named.second.version;
  });
}

std::shared_ptr<const Frames> Feed::Advance(const Entry& entry) {
  const v1::Position& position = entry.position();
  Cursor& cursor = cursors_[position.name()];
  const auto has_table = [&](uint64_t checksum) {
    return cursor.incarnation == position.incarnation() &&
           (cursor.checksum == 0 || cursor.checksum == checksum);
  };
  if (cursor.version == position.version() && has_table(entry.checksum())) return nullptr;
  reached_ = position;
  const Event* event = entry.EventFrom(cursor.version);
  if (event != nullptr && has_table(event->from_checksum)) {
    reached_.set_version(++cursor.version);
    cursor.checksum = event->to_checksum;
    return with_ranges_ ? event->with_ranges : event->plain;
  }
  cursor = {position.incarnation(), position.version(), entry.checksum()};
  return entry.snapshot();
}

}  // namespace ringd
