#include "proxy/routing/upstream.h"

#include <algorithm>
#include <map>

#include "absl/strings/str_cat.h"
#include "base/log.h"
#include "base/text.h"
#include "proxy/routing/no_room.h"
#include "ring/formats/fence.h"

namespace ringd::proxy {
namespace {

// In nanoseconds.
constexpr uint64_t kFirstPause = 50'000'000;
constexpr uint64_t kMaxPause = 1'000'000'000;
// A large request gets the time that 10 MB a second would need, on top of the time-out.
constexpr uint64_t kTimeForAByte = 100;

// Of an error reply, such as NOPERM.
absl::string_view CodeOf(absl::string_view error) {
  return error.substr(1, error.find_first_of(" \r") - 1);
}

// Whether the node cannot answer just now, as opposed to not letting the proxy ask.
bool IsTemporary(absl::string_view code) {
  return code == "LOADING" || code == "BUSY" || code == "MASTERDOWN";
}

}  // namespace

Upstream::Upstream(EventLoop& loop, const Settings& settings, Fences& fences, Target& target,
                   int protocol)
    : loop_(loop),
      settings_(settings),
      fences_(fences),
      target_(target),
      protocol_(protocol),
      socket_(loop, *this, kSmallBytes) {}

void Upstream::Send(absl::string_view bytes, uint32_t commands, RingSet rings,
                    ReplyHandler& handler, uint32_t part) {
  if (requests_++ == 0 && socket_.is_connected() && reads_due_ == 0)
    unwritten_from_ = socket_.output().size();
  Submit({Purpose::kRequest, &handler, part, commands, rings, bytes.size(), loop_.now()}, bytes);
}

void Upstream::Submit(const Pending& pending, absl::string_view bytes) {
  if (!is_started()) {
    if (loop_.now() < target_.dial_after) return Deliver(pending, target_.refusal);
    Greet();
  }
  if (reads_due_ == 0) return Write(pending, bytes);
  Buffer copy(loop_.budget());
  if (!copy.TryReserve(bytes.size())) return Deliver(pending, kNoRoomForRequest);
  copy.Append(bytes);
  waiting_.emplace_back(WaitingRequest{pending, std::move(copy)});
}

void Upstream::Write(const Pending& pending, absl::string_view bytes) {
  // The output is shared, and a small request is not to blame for its size.
  if (bytes.size() > kSmallBytes && !socket_.output().TryReserve(bytes.size()))
    return Deliver(pending, kNoRoomForRequest);
  socket_.output().Append(bytes);
  pending_.push_back(pending);
  loop_.Schedule(*this);
}

void Upstream::Say(Purpose purpose, resp::Words words) {
  socket_.output().Append(resp::Encode(words));
  pending_.push_back({.purpose = purpose, .sent_at = loop_.now()});
  loop_.Schedule(*this);
}

void Upstream::Greet() {
  if (!settings_.node_password.empty()) {
    // Before Redis 6 there were no users.
    settings_.node_user == "default"
        ? Say(Purpose::kLogin, {"AUTH", settings_.node_password})
        : Say(Purpose::kLogin, {"AUTH", settings_.node_user, settings_.node_password});
  }
  if (protocol_ == 3) Say(Purpose::kLogin, {"HELLO", "3"});
  if (!target_.fences.empty()) StartCheck(target_.fences);
}

void Upstream::Rename(bool is_new) {
  if (!is_started()) return;
  // What has been routed so far must not move to a connection with the new name.
  unwritten_from_.reset();
  if (reads_due_ > 0) {
    waiting_.emplace_back(target_.fences);
  } else if (is_new) {
    StartCheck(target_.fences);
  } else {
    SayName(target_.fences);
  }
}

void Upstream::SayName(const std::vector<RingFence>& fences) {
  std::map<std::string, uint64_t> numbers;
  for (const RingFence& fence : fences) numbers[fence.ring] = fence.number;
  Say(Purpose::kName, {"CLIENT", "SETNAME", ProxyConnectionName(numbers)});
}

void Upstream::StartCheck(std::vector<RingFence> fences) {
  checked_ = std::move(fences);
  reads_due_ = checked_.size();
  SayName(checked_);
  for (const RingFence& fence : checked_) Say(Purpose::kFence, {"GET", FenceKey(fence.ring)});
}

void Upstream::RunDeferred() {
  unwritten_from_.reset();
  if (socket_.is_open()) return socket_.Flush();
  if (!pending_.empty()) socket_.Dial(target_.address);
}

size_t Upstream::OnInput(absl::string_view bytes) {
  heard_at_ = loop_.now();
  for (size_t used = 0;; used += scanner_.size()) {
    const absl::string_view rest = bytes.substr(used);
    const resp::Parsed parsed = scanner_.Scan(rest);
    if (parsed == resp::Parsed::kPartial) return is_skipping_ ? used + scanner_.Forget(rest) : used;
    if (parsed == resp::Parsed::kMalformed || pending_.empty()) {
      Fail("it does not speak the Redis protocol");
      return 0;
    }
    const absl::string_view reply =
        std::exchange(is_skipping_, false) ? kNoRoomForReply : rest.substr(0, scanner_.size());
    if (--pending_.front().replies_left > 0) continue;
    const Pending first = pending_.front();
    pending_.pop_front();
    if (first.purpose == Purpose::kRequest) {
      if (std::exchange(target_.pause, 0) != 0)
        LogInfo("node " + Quote(target_.name) + " answers again");
      Deliver(first, reply);
    } else {
      OnOwnReply(first.purpose, reply);
      if (!socket_.is_open()) return 0;
    }
  }
}

void Upstream::OnOwnReply(Purpose purpose, absl::string_view reply) {
  const auto warn = [this](absl::string_view cause) {
    fences_.WarnOfNode(target_.name, target_.address, cause);
  };
  if (resp::IsError(reply)) {
    // Some errors repeat the command's words, so only the code is shown.
    const std::string code = Printable(CodeOf(reply));
    if (purpose == Purpose::kLogin)
      return Fail(absl::StrCat("it refused the proxy's password or protocol (", code, ")"));
    if (!IsTemporary(code)) {
      warn(absl::StrCat("it refused ",
                        purpose == Purpose::kName ? "CLIENT SETNAME" : "GET of the fence's key",
                        " (", code, ")"));
    } else if (reads_due_ > 0) {
      return Fail(absl::StrCat("its fence cannot be read yet (", code, ")"));
    }
  } else if (purpose == Purpose::kFence && !resp::IsNull(reply)) {
    const std::optional<uint64_t> number = ParseWholeNumber(resp::BulkOf(reply).value_or(""));
    number ? checked_[checked_.size() - reads_due_].See(*number)
           : warn("the fence's key holds no number");
  }
  if (purpose == Purpose::kFence && --reads_due_ == 0) Release();
}

void Upstream::Release() {
  for (; reads_due_ == 0 && !waiting_.empty(); waiting_.pop_front()) {
    if (auto* fences = std::get_if<std::vector<RingFence>>(&waiting_.front())) {
      StartCheck(std::move(*fences));
      continue;
    }
    const WaitingRequest& request = std::get<WaitingRequest>(waiting_.front());
    const auto behind = std::find_if(checked_.begin(), checked_.end(), [&](const RingFence& fence) {
      return (fence.bit & request.pending.rings) != 0 && fence.is_behind();
    });
    behind == checked_.end() ? Write(request.pending, request.bytes.view())
                             : Deliver(request.pending, behind->Refusal());
  }
}

void Upstream::Deliver(const Pending& pending, absl::string_view reply) {
  --requests_;
  target_.stats.AddCommand(pending.bytes, reply, loop_.now() - pending.sent_at);
  pending.handler->OnReply(pending.part, reply, target_.stats);
}

void Upstream::OnEnd(int error) {
  // The connection was idle when it ended, and the requests only came first in this turn.
  if (unwritten_from_) return Redial();
  const bool was_checked = socket_.is_connected() && reads_due_ == 0;
  Fail(error == UV_EOF ? "it closed the connection" : uv_strerror(error));
  if (was_checked) Recheck();
}

void Upstream::Recheck() {
  if (target_.fences.empty() || is_started() || loop_.now() < recheck_after_) return;
  recheck_after_ = loop_.now() + kFirstPause;
  Greet();
}

void Upstream::Close() {
  socket_.Close();
  scanner_ = {};
  is_skipping_ = false;
  reads_due_ = 0;
  unwritten_from_.reset();
}

void Upstream::Redial() {
  const Buffer output = std::move(socket_.output());
  absl::string_view rest = output.view().substr(*unwritten_from_);
  Close();
  for (const Pending& pending : std::exchange(pending_, {})) {
    if (pending.purpose != Purpose::kRequest) continue;
    Submit(pending, rest.substr(0, pending.bytes));
    rest.remove_prefix(pending.bytes);
  }
}

void Upstream::CheckTimeout() {
  if (pending_.empty()) return;
  const Pending& first = pending_.front();
  const uint64_t allowed =
      absl::ToInt64Nanoseconds(settings_.timeout) + first.bytes * kTimeForAByte;
  if (loop_.now() <= std::max(first.sent_at, heard_at_) + allowed) return;
  Fail("no answer in " + absl::FormatDuration(settings_.timeout));
}

void Upstream::Fail(absl::string_view cause) {
  const bool was_connected = socket_.is_connected();
  Close();
  const std::deque<Pending> written = std::exchange(pending_, {});
  const auto waiting = std::exchange(waiting_, {});
  // A node may close a connection that is idle, and ringd may kill one.
  if (requests_ == 0) return;

  loop_.UpdateNow();
  const std::string what =
      absl::StrCat("node ", Quote(target_.name), " at ", target_.address, " failed: ", cause);
  if (target_.pause == 0) LogWarning(what);
  target_.pause = std::clamp(2 * target_.pause, kFirstPause, kMaxPause);
  target_.dial_after = loop_.now() + target_.pause;
  target_.refusal = resp::Error(absl::StrCat("ERR ", what, "; the command was not sent"));
  const std::string reply =
      was_connected
          ? resp::Error(absl::StrCat("ERR ", what, "; the command may have been carried out"))
          : target_.refusal;
  for (const Pending& pending : written) {
    if (pending.purpose == Purpose::kRequest) Deliver(pending, reply);
  }
  for (const auto& one : waiting) {
    if (const auto* request = std::get_if<WaitingRequest>(&one))
      Deliver(request->pending, target_.refusal);
  }
}

}  // namespace ringd::proxy
