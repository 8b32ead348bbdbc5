#include "ringctl/render/render_job.h"

#include <algorithm>
#include <functional>
#include <set>

#include "absl/algorithm/container.h"
#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "base/text.h"
#include "ringctl/files/terminal.h"
#include "ringctl/render/publish.h"
#include "ringctl/render/table_file.h"
#include "ringctl/render/table_keeper.h"

namespace ringd {
namespace {

constexpr absl::Duration kFirstPause = absl::Seconds(1);
constexpr absl::Duration kMaxPause = absl::Minutes(1);

// Returning from OnMessage tells the server, and so an operator's --wait, that the version is in
// use. So it stays there, trying again, until the file is written and, for an old client, until the
// command that makes it count has succeeded. Meanwhile it tells the server what holds it up.
class Watcher {
 public:
  Watcher(const RenderJob& job, std::string ring) : job_(job), ring_(std::move(ring)) {
    if (job.target.name == kTableTarget) table_.emplace(ring_, job.out);
  }

  absl::Status OnMessage(const v1::WatchResponse& message, const Mirror& mirror,
                         Acknowledger& acknowledger) {
    const v1::Change* change = ChangeOf(message);
    // A router's rings come before the router itself.
    if (!table_ && change != nullptr &&
        (message.has_router() || change->position().name() != ring_)) {
      return absl::FailedPreconditionError(Quote(ring_) + " is a router, not a ring");
    }
    if (const absl::Status error = CheckComplete(ring_, message, mirror); !error.ok()) {
      Report(error, "; " + job_.out + " is not touched", write_problem_);
      return absl::OkStatus();
    }
    if (table_ && change != nullptr) WarnOfHashes(mirror);
    const bool is_due = table_ ? table_->Take(message, mirror) : change != nullptr;
    if (!is_due) return absl::OkStatus();
    for (;; absl::SleepFor(kFirstPause)) {
      absl::Status written = Write();
      // Calls from here reach only the stream's own server, so an outage has to end the stream.
      if (IsWrongUsage(written) || absl::IsNotFound(written) || IsOutage(written)) return written;
      Report(written, "; " + job_.out + " is not touched", write_problem_);
      RunCommandIfDue();
      // A table is in use once it is written, and must not fall behind for a failing command.
      if (written.ok() && (table_ || !owes_command_)) return absl::OkStatus();
      acknowledger.ReportError(written.ok() ? absl::UnknownError(command_problem_) : written);
    }
  }

 private:
  void WarnOfHashes(const Mirror& mirror) {
    for (const auto& [name, copy] : mirror.rings()) {
      const std::string hash = HashInTableFile(*copy.table);
      if (absl::c_linear_search(job_.target.capabilities.hashes(), hash)) continue;
      if (!unreadable_.insert(name).second) continue;
      Warn(absl::StrCat("the PHP client lacks the hash ", hash, ", and will refuse the keys of ",
                        Quote(name)));
    }
  }

  // A watch carries tables, and a client's configuration needs the ring itself. It is the present
  // one, so a change that mends a refusal counts even while OnMessage is held up.
  absl::StatusOr<bool> WriteConfiguration() const {
    RINGD_ASSIGN_OR_RETURN(const Ring ring, job_.invocation.api().FetchRing(ring_));
    return job_.Write(ring);
  }

  absl::Status Write() {
    RINGD_ASSIGN_OR_RETURN(const bool changed, table_ ? table_->Write() : WriteConfiguration());
    if (changed || !write_problem_.empty() || is_first_) {
      Say(changed ? "wrote " + job_.out : job_.out + " is up to date");
    }
    // An earlier run may have ended between its write and its command.
    if (changed || is_first_) {
      owes_command_ = true;
      command_problem_.clear();
      pause_ = kFirstPause;
      retry_time_ = absl::InfinitePast();
    }
    is_first_ = false;
    return absl::OkStatus();
  }

  // One that fails is run again after a pause that grows.
  void RunCommandIfDue() {
    if (!owes_command_ || absl::Now() < retry_time_) return;
    const absl::Status ran = job_.Run();
    owes_command_ = !ran.ok();
    Report(ran, "; it will be run again", command_problem_);
    retry_time_ = absl::Now() + pause_;
    pause_ = std::min(2 * pause_, kMaxPause);
  }

  // Says a problem once, however often it is met in a row.
  static void Report(const absl::Status& status, const std::string& outcome, std::string& last) {
    if (!status.ok() && status.message() != last) Say(absl::StrCat(status.message(), outcome));
    last = std::string(status.message());
  }

  const RenderJob& job_;
  const std::string ring_;
  std::optional<TableKeeper> table_;
  // The rings that have been warned of.
  std::set<std::string> unreadable_;
  bool is_first_ = true;
  bool owes_command_ = false;
  std::string write_problem_;
  std::string command_problem_;
  absl::Duration pause_ = kFirstPause;
  absl::Time retry_time_ = absl::InfinitePast();
};

}  // namespace

absl::StatusOr<bool> RenderJob::Write(const Ring& ring) const {
  return UpdateFile(out, [&]() -> absl::StatusOr<Rendered> {
    absl::StatusOr<Rendered> rendered = target.render(ring, invocation);
    if (rendered.ok() || IsWrongUsage(rendered.status())) return rendered;
    return WithContext(absl::StrCat("cannot render ring ", Quote(ring.name()), " to ", target.name),
                       rendered.status());
  });
}

absl::Status RenderJob::Run() const {
  return invocation.Has("--exec") ? RunCommand(invocation.Get("--exec"), timeout)
                                  : absl::OkStatus();
}

absl::Status WriteTableOnce(const RenderJob& job, v1::WatchRequest request) {
  // It does not stay to follow the ring, so no edit need be refused for its sake.
  request.mutable_capabilities()->set_kind(v1::Capabilities::KIND_OBSERVER);
  TableKeeper table(request.ring(), job.out);
  std::optional<absl::Status> written;
  const absl::Status ended = job.invocation.Follow(
      request, [&](const v1::WatchResponse& message, const Mirror& mirror, Acknowledger&) {
        RINGD_RETURN_IF_ERROR(CheckComplete(request.ring(), message, mirror));
        if (!table.Take(message, mirror) || !message.has_heartbeat()) return absl::OkStatus();
        written = table.Write().status();
        return absl::CancelledError();
      });
  return written.value_or(ended);
}

absl::Status KeepRendering(const RenderJob& job, v1::WatchRequest request) {
  *request.mutable_capabilities() = job.target.capabilities;
  // Once a ring has a hash that the PHP client lacks, the file is better kept current than not:
  // that client then refuses the ring's keys instead of misplacing them, and serves a router's
  // other rings.
  std::optional<v1::Capabilities> fallback;
  if (job.target.name == kTableTarget) {
    fallback = job.target.capabilities;
    fallback->clear_hashes();
    fallback->clear_detours();
  }
  Watcher watcher(job, request.ring());
  return job.invocation.Follow(std::move(request), std::bind_front(&Watcher::OnMessage, &watcher),
                               std::move(fallback));
}

}  // namespace ringd
