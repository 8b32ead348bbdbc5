#include "server/watch/watch_cursor.h"

#include <algorithm>

namespace ringd {

WatchCursor::WatchCursor(const v1::WatchRequest& request)
    : name_(request.ring()), with_ranges_(request.moved_ranges()) {
  for (const v1::ResumePoint& point : request.resume()) {
    const v1::Position& position = point.position();
    // A caller that watches one ring need not name it twice.
    progress_[position.name().empty() ? name_ : position.name()] = {
        position.incarnation(), position.version(), point.checksum()};
  }
}

absl::StatusOr<std::shared_ptr<const Frames>> WatchCursor::Next(const Catalog& catalog) {
  const RingVersion* entry = catalog.Find(name_);
  if (entry == nullptr) return NoSuchRing(name_);
  const std::vector<std::string>& rings = entry->routed_rings();

  // Rings come first, so that a subscriber never has a route to a ring that it lacks.
  for (const std::string& name : rings) {
    const RingVersion* ring = catalog.FindRing(name);
    if (ring == nullptr) continue;
    if (auto frames = Advance(*ring)) return frames;
  }
  std::shared_ptr<const Frames> frames = Advance(*entry);
  // With each router the subscriber drops the rings that it does not name.
  if (frames != nullptr && progress_.size() > rings.size() + 1) {
    absl::erase_if(progress_, [&](const auto& progress) {
      return progress.first != name_ && !entry->RoutesTo(progress.first);
    });
  }
  return frames;
}

bool WatchCursor::MayBeAhead(const Catalog& catalog) const {
  return std::any_of(progress_.begin(), progress_.end(), [&](const auto& named) {
    const RingVersion* entry = catalog.Find(named.first);
    return entry == nullptr || entry->position().incarnation() != named.second.incarnation ||
           entry->position().version() < named.second.version;
  });
}

std::shared_ptr<const Frames> WatchCursor::Advance(const RingVersion& entry) {
  const v1::Position& position = entry.position();
  Progress& progress = progress_[position.name()];
  const auto has_table = [&](uint64_t checksum) {
    return progress.incarnation == position.incarnation() &&
           (progress.checksum == 0 || progress.checksum == checksum);
  };
  if (progress.version == position.version() && has_table(entry.checksum())) return nullptr;
  reached_ = position;
  const Event* event = entry.EventFrom(progress.version);
  if (event != nullptr && has_table(event->from_checksum)) {
    reached_.set_version(++progress.version);
    progress.checksum = event->to_checksum;
    return with_ranges_ ? event->with_ranges : event->plain;
  }
  progress = {position.incarnation(), position.version(), entry.checksum()};
  return entry.snapshot();
}

}  // namespace ringd
