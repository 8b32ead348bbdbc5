// render.

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/time/clock.h"
#include "client/ringctl/commands/commands.h"
#include "client/ringctl/render/publish.h"
#include "client/ringctl/ring_source.h"
#include "client/ringctl/terminal.h"
#include "ring/duration.h"
#include "ring/text.h"

namespace ringd {
namespace {

constexpr absl::Duration kFirstPause = absl::Seconds(1);
constexpr absl::Duration kLongestPause = absl::Minutes(1);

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

struct Job {
  // Whether the file changed.
  absl::StatusOr<bool> Write(const Ring& ring) const {
    return UpdateFile(out, [&]() -> absl::StatusOr<Rendered> {
      absl::StatusOr<Rendered> rendered = target.render(ring, invocation);
      if (rendered.ok() || IsWrongUsage(rendered.status())) return rendered;
      return WithContext(
          absl::StrCat("cannot render ring ", Quote(ring.name()), " to ", target.name),
          rendered.status());
    });
  }

  absl::Status Run() const {
    return invocation.Has("--exec") ? RunCommand(invocation.Get("--exec"), patience)
                                    : absl::OkStatus();
  }

  Invocation& invocation;
  Target target;
  std::string out;
  absl::Duration patience;
};

// Keeps the file in step with a ring. What fails is tried again at the next change, or on a
// heartbeat after a pause that grows.
class Watcher {
 public:
  Watcher(const Job& job, std::string ring) : job_(job), ring_(std::move(ring)) {}

  absl::Status OnMessage(const v1::WatchResponse& message) {
    if (message.has_router()) {
      return absl::FailedPreconditionError(Quote(ring_) + " is a router, not a ring");
    }
    if (message.has_snapshot() || message.has_update()) {
      pause_ = kFirstPause;
    } else if (absl::Now() < retry_time_) {
      return absl::OkStatus();
    }
    absl::Status written = Write();
    if (IsWrongUsage(written)) return written;
    Report(written, "; " + job_.out + " stays as it is", write_problem_);
    if (owes_command_) {
      const absl::Status ran = job_.Run();
      owes_command_ = !ran.ok();
      Report(ran, "; it will be run again", command_problem_);
    }
    retry_time_ = written.ok() && !owes_command_ ? absl::InfiniteFuture() : absl::Now() + pause_;
    pause_ = std::min(2 * pause_, kLongestPause);
    return absl::OkStatus();
  }

 private:
  // A watch carries tables, and a client's configuration needs the ring itself.
  absl::Status Write() {
    RINGD_ASSIGN_OR_RETURN(const Ring ring, job_.invocation.api().FetchRing(ring_));
    RINGD_ASSIGN_OR_RETURN(const bool changed, job_.Write(ring));
    if (changed || !write_problem_.empty() || is_first_) {
      Say(changed ? "wrote " + job_.out : job_.out + " is up to date");
    }
    // An earlier run may have ended between its write and its command.
    owes_command_ |= changed || is_first_;
    is_first_ = false;
    if (changed) command_problem_.clear();
    return absl::OkStatus();
  }

  // Says a problem once, however often it is met in a row.
  static void Report(const absl::Status& status, const std::string& outcome, std::string& last) {
    if (!status.ok() && status.message() != last) Say(absl::StrCat(status.message(), outcome));
    last = std::string(status.message());
  }

  const Job& job_;
  const std::string ring_;
  bool is_first_ = true;
  bool owes_command_ = false;
  std::string write_problem_;
  std::string command_problem_;
  absl::Duration pause_ = kFirstPause;
  absl::Time retry_time_ = absl::InfiniteFuture();
};

absl::Status Render(Invocation& invocation) {
  RINGD_ASSIGN_OR_RETURN(Target target, ChosenTarget(invocation));
  RINGD_ASSIGN_OR_RETURN(const auto patience, invocation.Duration("--timeout", absl::Minutes(1)));
  const Job job{invocation, std::move(target),
                invocation.Has("--out") ? invocation.Get("--out") : "-", FromProto(patience)};
  if (job.out.empty() ||
      (job.out == "-" && (invocation.Has("--watch") || invocation.Has("--exec")))) {
    return WrongUsage("--watch and --exec need --out with the name of a file");
  }
  const std::string word = invocation.Get(kRingOrFile);
  if (!invocation.Has("--watch")) {
    RINGD_ASSIGN_OR_RETURN(const Ring ring, LoadRing(invocation, word));
    RINGD_RETURN_IF_ERROR(job.Write(ring).status());
    return job.Run();
  }

  const std::optional<std::string> name = LiveRingName(word);
  if (!name) return WrongUsage("--watch follows a ring on the server, not a ring file");
  v1::WatchRequest request;
  request.set_ring(*name);
  Watcher watcher(job, *name);
  return invocation.Follow(
      std::move(request),
      [&](const v1::WatchResponse& message, const Mirror&) { return watcher.OnMessage(message); });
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
  return {{"render", "Write the configuration that makes an old client agree with a ring",
           "ringctl render web --to nginx --watch --out web.conf --exec 'nginx -s reload'",
           std::move(parameters), Render}};
}

}  // namespace ringd
