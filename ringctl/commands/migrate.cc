// migrate.

#include "ringctl/cli/edits.h"
#include "ringctl/commands/commands.h"

namespace ringd {
namespace {

absl::Status Migrate(Invocation& invocation) {
  v1::MigrateRingRequest request;
  request.set_ring(invocation.Get("RING"));
  request.set_profile(invocation.Get("--to"));
  RINGD_ASSIGN_OR_RETURN(const double step, invocation.Share("--step", 0.02));
  if (step == 0) return WrongUsage("--step must be more than 0");
  request.mutable_pace()->set_step(step);
  RINGD_ASSIGN_OR_RETURN(*request.mutable_pace()->mutable_interval(),
                         invocation.Duration("--every", absl::Minutes(5)));
  return SubmitEdit(invocation, std::move(request));
}

}  // namespace

std::vector<Command> MigrateCommands() {
  return {
      {"migrate",
       "Take a ring over to balanced in small steps; render can then no longer serve old clients",
       "ringctl migrate sessions --to balanced --step 2% --every 5m --dry-run",
       EditingOne({{"RING", "A ring of points, such as a ketama one"},
                   {"--to PROFILE", "balanced", /*required=*/true},
                   {"--step SHARE", "The most keys that one step moves; 2% by default"},
                   {"--every DURATION", "Time between steps; 5m by default"}}),
       Migrate}};
}

}  // namespace ringd
