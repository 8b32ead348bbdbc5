// render.

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "base/duration.h"
#include "base/text.h"
#include "ringctl/cli/ring_source.h"
#include "ringctl/commands/commands.h"
#include "ringctl/render/render_job.h"
#include "ringctl/render/table_file.h"

namespace ringd {
namespace {

std::string TargetNames() {
  return absl::StrJoin(AllTargets(), ", ",
                       [](std::string* out, const Target& target) { *out += target.name; });
}

absl::StatusOr<Target> ChosenTarget(const Invocation& invocation) {
  for (Target& target : AllTargets()) {
    if (target.name != absl::AsciiStrToLower(invocation.Get("--to"))) continue;
    for (const Parameter& parameter : TargetParameters()) {
      const std::string option = parameter.usage.substr(0, parameter.usage.find(' '));
      if (invocation.Has(option) &&
          std::count(target.options.begin(), target.options.end(), option) == 0) {
        return WrongUsage(absl::StrCat(option, " does not go with --to ", target.name));
      }
    }
    return std::move(target);
  }
  return WrongUsage(
      absl::StrCat("--to ", Quote(invocation.Get("--to")), " must be one of ", TargetNames()));
}

absl::Status Render(Invocation& invocation) {
  RINGD_ASSIGN_OR_RETURN(Target target, ChosenTarget(invocation));
  RINGD_ASSIGN_OR_RETURN(const auto timeout, invocation.Duration("--timeout", absl::Minutes(1)));
  const RenderJob job{invocation, std::move(target),
                      invocation.Has("--out") ? invocation.Get("--out") : "-", FromProto(timeout)};
  if (job.out.empty() ||
      (job.out == "-" && (invocation.Has("--watch") || invocation.Has("--exec")))) {
    return WrongUsage("--watch and --exec need --out with the name of a file");
  }
  const std::string word = invocation.Get(kRingOrFile);
  const std::optional<std::string> name = LiveRingName(word);
  v1::WatchRequest request;
  request.set_ring(name.value_or(""));
  if (invocation.Has("--watch")) {
    if (!name) return WrongUsage("--watch follows a ring on the server, not a ring file");
    return KeepRendering(job, std::move(request));
  }
  if (name && job.target.name == kTableTarget) {
    RINGD_RETURN_IF_ERROR(WriteTableOnce(job, request));
  } else {
    RINGD_ASSIGN_OR_RETURN(const Ring ring, LoadRing(invocation, word));
    RINGD_RETURN_IF_ERROR(job.Write(ring).status());
  }
  return job.Run();
}

}  // namespace

std::vector<Command> RenderCommands() {
  std::vector<Parameter> parameters = {
      RingOrFileParameter(),
      {"--to TARGET", TargetNames(), /*required=*/true},
      {"--out FILE", "Replace this file atomically, instead of printing"},
      {"--watch", "Keep running, and write the file again whenever it would differ"},
      {"--exec CMD", "A shell command to run once the file is written"},
      {"--timeout DURATION", "How long the command may take; 1m by default"},
      RingOfFileParameter()};
  for (Parameter& parameter : TargetParameters()) parameters.push_back(std::move(parameter));
  return {{"render", "Write an old client's configuration, or the table file that PHP reads",
           "ringctl render web --to nginx --watch --out web.conf --exec 'nginx -s reload'",
           std::move(parameters), Render}};
}

}  // namespace ringd
