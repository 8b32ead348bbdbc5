#include "proxy/routing/upstream.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "base/log.h"
#include "base/text.h"

namespace ringd::proxy {
namespace {

// In nanoseconds.
constexpr uint64_t kFirstPause = 50'000'000;
constexpr uint64_t kMaxPause = 1'000'000'000;
// A large request gets the time that 10 MB a second would need, on top of the time-out.
constexpr uint64_t kTimeForAByte = 100;

}  // namespace

Upstream::Upstream(EventLoop& loop, const Settings& settings, Target& target, int protocol)
    : loop_(loop),
      settings_(settings),
      target_(target),
      protocol_(protocol),
      socket_(loop, *this, 64 * kKiB) {}

void Upstream::Send(absl::string_view bytes, uint32_t commands, ReplyHandler& handler,
                    uint32_t part) {
  const Pending pending = {&handler, part, commands, bytes.size(), loop_.now()};
  if (!socket_.is_open() && pending_.empty()) {
    if (loop_.now() < target_.dial_after) return Deliver(pending, target_.refusal);
    Greet();
  }
  socket_.output().append(bytes.data(), bytes.size());
  pending_.push_back(pending);
  loop_.Schedule(*this);
}

void Upstream::Greet() {
  const auto say = [this](resp::Words words) {
    socket_.output() += resp::Encode(words);
    pending_.push_back({nullptr, 0, 1, 0, loop_.now()});
  };
  if (!settings_.node_password.empty()) {
    // Before Redis 6 there were no users.
    settings_.node_user == "default" ? say({"AUTH", settings_.node_password})
                                     : say({"AUTH", settings_.node_user, settings_.node_password});
  }
  if (protocol_ == 3) say({"HELLO", "3"});
}

void Upstream::RunDeferred() {
  if (socket_.is_open()) return socket_.Flush();
  if (!pending_.empty()) socket_.Dial(target_.address);
}

size_t Upstream::OnInput(absl::string_view bytes) {
  heard_at_ = loop_.now();
  for (size_t used = 0;; used += scanner_.size()) {
    const resp::Parsed parsed = scanner_.Scan(bytes.substr(used));
    if (parsed == resp::Parsed::kPartial) return used;
    if (parsed == resp::Parsed::kMalformed || pending_.empty()) {
      Fail("it does not speak the Redis protocol");
      return 0;
    }
    const absl::string_view reply = bytes.substr(used, scanner_.size());
    Pending& first = pending_.front();
    if (--first.replies_left > 0) continue;
    if (first.handler != nullptr) {
      if (std::exchange(target_.pause, 0) != 0)
        LogInfo("node " + Quote(target_.name) + " answers again");
      Deliver(first, reply);
    } else if (resp::IsError(reply)) {
      // Some errors repeat the command's words, so only the code is shown.
      Fail(absl::StrCat("it refused the proxy's password or protocol (",
                        reply.substr(1, reply.find_first_of(" \r") - 1), ")"));
      return 0;
    }
    pending_.pop_front();
  }
}

void Upstream::Deliver(const Pending& pending, absl::string_view reply) {
  target_.stats.AddCommand(pending.bytes, reply, loop_.now() - pending.sent_at);
  pending.handler->OnReply(pending.part, reply, target_.stats);
}

void Upstream::OnEnd(int error) {
  Fail(error == UV_EOF ? "it closed the connection" : uv_strerror(error));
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
  socket_.Close();
  scanner_ = {};
  // A node may close a connection that is idle.
  if (pending_.empty()) return;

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
  for (const Pending& pending : std::exchange(pending_, {})) {
    if (pending.handler != nullptr) Deliver(pending, reply);
  }
}

}  // namespace ringd::proxy
