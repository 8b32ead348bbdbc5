#include "ring/ramp.h"

#include <algorithm>

#include "base/duration.h"
#include "base/status.h"
#include "ring/config/edit.h"
#include "ring/config/fields.h"
#include "ring/config/membership.h"
#include "ring/table/node.h"

namespace ringd {
namespace {

// Steps of 5% are gentle enough, and leave most of the automatic history to other changes.
constexpr int64_t kMaxSteps = 20;
constexpr absl::Duration kMinStep = absl::Milliseconds(200);

void Start(v1::Node& node, uint64_t from_milliweight, bool remove, absl::Duration duration) {
  const int64_t steps = std::clamp<int64_t>(1 + duration / kMinStep, 2, kMaxSteps);
  v1::Ramp& ramp = *node.mutable_status()->mutable_ramp();
  // A node must weigh something until it is gone.
  ramp.set_from_milliweight(remove ? std::max<uint64_t>(from_milliweight, steps)
                                   : from_milliweight);
  ramp.set_remove(remove);
  ramp.set_step_count(steps);
  ramp.set_steps_done(1);
  *ramp.mutable_interval() = ToProto(duration / (steps - 1));
}

}  // namespace

absl::StatusOr<v1::Ring> StartRamps(const Ring& before, const Ring& after,
                                    const google::protobuf::Duration& duration) {
  RINGD_RETURN_IF_ERROR(CheckDuration("ramp", duration, kMinStep, absl::Hours(7 * 24)));
  RINGD_RETURN_IF_ERROR(CheckMayRamp(after.profile()));
  v1::Ring spec = after.spec();
  spec.clear_nodes();
  auto next = after.spec().nodes().begin();
  for (const Member& was : before.members()) {
    const bool stays = next != after.spec().nodes().end() && NameOf(*next) == NameOf(*was.node);
    v1::Node& node = *spec.add_nodes() = stays ? *next++ : *was.node;
    if (!stays || MilliweightOf(node) != was.milliweight) {
      Start(node, was.milliweight, /*remove=*/!stays, FromProto(duration));
    }
  }
  for (; next != after.spec().nodes().end(); ++next) {
    Start(*spec.add_nodes() = *next, 0, /*remove=*/false, FromProto(duration));
  }
  return spec;
}

void StepRamps(v1::Ring& spec, absl::FunctionRef<bool(const v1::Node&)> is_due) {
  const auto is_done = [](const v1::Node& node) {
    return node.status().ramp().steps_done() == node.status().ramp().step_count();
  };
  for (v1::Node& node : *spec.mutable_nodes()) {
    if (!node.status().has_ramp() || !is_due(node)) continue;
    v1::Ramp& ramp = *node.mutable_status()->mutable_ramp();
    ramp.set_steps_done(ramp.steps_done() + 1);
    if (is_done(node) && !IsLeaving(node)) node.mutable_status()->clear_ramp();
  }
  EraseNodes(spec, [&](const v1::Node& node) { return IsLeaving(node) && is_done(node); });
}

}  // namespace ringd
