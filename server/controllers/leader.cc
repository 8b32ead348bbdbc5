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
    charges_.clear();
    generation_ = 0;
  }
  if (term == 0) return;
  if (const uint64_t generation = registry_.generation(); generation != generation_) {
    generation_ = generation;
    Observe(*registry_.catalog());
  }
  for (auto& [name, charge] : charges_) Attend(charge);
}

void Leader::Observe(const Catalog& catalog) {
  std::erase_if(charges_, [&](const auto& charge) {
    const Entry* entry = catalog.Find(charge.first);
    return entry == nullptr ||
           entry->position().incarnation() != charge.second.position.incarnation();
  });
  for (const auto& [name, entry] : catalog.entries()) {
    if (entry->ring() == nullptr) continue;
    Charge& charge = charges_[name];
    if (charge.position.version() == entry->position().version()) continue;
    if (charge.duties.empty()) charge.duties = make_duties_();
    charge.position = entry->position();
    for (const auto& duty : charge.duties) duty->Observe(entry, registry_.clock().Elapsed());
  }
}

void Leader::Attend(Charge& charge) {
  const absl::Duration now = registry_.clock().Elapsed();
  if (now < charge.rests_until) return;
  const size_t first = std::exchange(charge.turn, 0);
  for (size_t i = 0; i < charge.duties.size(); ++i) {
    const size_t place = (first + i) % charge.duties.size();
    std::optional<Write> write = charge.duties[place]->Due(now);
    if (!write) continue;
    if (term_ != kAlone) write->terms.leader_term = term_;
    const absl::StatusOr<v1::EditResult> result = registry_.Apply(*write);
    const absl::Status& outcome = result.status();
    if (outcome.ok() && result->has_change()) LogChange(result->change());
    if (!outcome.ok() && outcome != charge.last_outcome) {
      LogWarning(absl::StrCat("cannot change ring ", write->name, ": ", outcome.message()));
    }
    charge.last_outcome = outcome;
    charge.rests_until = registry_.clock().Elapsed() + (outcome.ok() ? kFold : kPauseAfterFailure);
    // A duty that always has work must not starve the others.
    charge.turn = place + 1;
    return;
  }
}

}  // namespace ringd
