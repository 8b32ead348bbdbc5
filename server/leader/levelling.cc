#include "server/leader/levelling.h"

#include "ring/duration.h"
#include "ring/migrate.h"
#include "ring/status.h"

namespace ringd {
namespace {

class LevellingDuty final : public Duty {
 public:
  void Observe(const Ring& ring, absl::Duration now) override {
    name_ = ring.name();
    const absl::Duration interval = ring.spec().has_migration()
                                        ? FromProto(ring.spec().migration().interval())
                                        : absl::InfiniteDuration();
    if (interval != std::exchange(interval_, interval) || std::exchange(is_stepping_, false)) {
      due_ = now + interval;
    }
  }

  std::optional<Write> Due(absl::Duration now) override {
    if (now < due_) return std::nullopt;
    is_stepping_ = true;
    return Write{name_, {.cause = v1::Change::CAUSE_MIGRATION}, Step};
  }

 private:
  static absl::StatusOr<Proposal> Step(const Resource& present) {
    const Ring* ring = present.ring();
    if (ring == nullptr || !ring->spec().has_migration()) return Proposal{present};
    RINGD_ASSIGN_OR_RETURN(Ring next, LevelStep(*ring, ring->spec().migration().step()));
    return Proposal{Resource(std::move(next))};
  }

  std::string name_;
  absl::Duration interval_ = absl::InfiniteDuration();
  absl::Duration due_ = absl::InfiniteDuration();
  bool is_stepping_ = false;
};

}  // namespace

std::unique_ptr<Duty> MakeLevellingDuty() { return std::make_unique<LevellingDuty>(); }

}  // namespace ringd
