#include "server/controllers/leader.h"

#include "base/log.h"
#include "ring/config/change_text.h"

namespace ringd {
namespace {

constexpr absl::Duration kPauseAfterFailure = absl::Seconds(1);

void LogChange(const v1::Change& change) {
  LogInfo(absl::StrCat("ring ", change.position().name(), " is at version ",
                       change.position().version(), ": ", Summarize(change),
                       change.reason().empty() ? "" : " (" + change.reason() + ")"));
}

}  // namespace

void Leader::Tick(int64_t term) {
  if (term != std::exchange(term_, term)) {
    if (term != kAlone) LogInfo(term != 0 ? "this replica leads" : "this replica no longer leads");
    rings_.clear();
    generation_ = 0;
  }
  if (term == 0) return;
  if (const uint64_t generation = registry_.generation(); generation != generation_) {
    generation_ = generation;
    Observe(*registry_.catalog());
  }
  for (auto& [name, managed] : rings_) RunControllers(managed);
}

void Leader::Observe(const Catalog& catalog) {
  std::erase_if(rings_, [&](const auto& managed) {
    const RingVersion* entry = catalog.Find(managed.first);
    return entry == nullptr ||
           entry->position().incarnation() != managed.second.position.incarnation();
  });
  for (const auto& [name, entry] : catalog.entries()) {
    if (entry->ring() == nullptr) continue;
    ManagedRing& managed = rings_[name];
    if (managed.position.version() == entry->position().version()) continue;
    if (managed.controllers.empty()) managed.controllers = make_controllers_();
    managed.position = entry->position();
    for (const auto& controller : managed.controllers)
      controller->Observe(entry, registry_.clock().Elapsed());
  }
}

void Leader::RunControllers(ManagedRing& managed) {
  const absl::Duration now = registry_.clock().Elapsed();
  if (now < managed.rests_until) return;
  const size_t first = std::exchange(managed.turn, 0);
  for (size_t i = 0; i < managed.controllers.size(); ++i) {
    const size_t place = (first + i) % managed.controllers.size();
    std::optional<Write> write = managed.controllers[place]->NextWrite(now);
    if (!write) continue;
    if (term_ != kAlone) write->options.leader_term = term_;
    const absl::StatusOr<v1::EditResult> result = registry_.Apply(*write);
    const absl::Status& outcome = result.status();
    if (outcome.ok() && result->has_change()) LogChange(result->change());
    if (!outcome.ok() && outcome != managed.last_outcome) {
      LogWarning(absl::StrCat("cannot change ring ", write->name, ": ", outcome.message()));
    }
    managed.last_outcome = outcome;
    managed.rests_until = registry_.clock().Elapsed() + (outcome.ok() ? kFold : kPauseAfterFailure);
    // A controller that always has work must not starve the others.
    managed.turn = place + 1;
    return;
  }
}

}  // namespace ringd
