#include "proxy/memcached/interpreter.h"

#include <algorithm>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "base/text.h"
#include "net/memcached.h"
#include "net/memcached_handover.h"
#include "net/secret.h"
#include "proxy/memcached/fleet_commands.h"
#include "proxy/memcached/guarded.h"
#include "proxy/memcached/retrieval.h"
#include "proxy/routing/failures.h"
#include "proxy/session/wanted_flag.h"

namespace ringd::proxy::memcached {
namespace {

namespace wire = ::ringd::memcached;

// A bound on what the lists of a command's keys take while it is routed.
constexpr size_t kBytesPerRoutedKey = 128;

absl::string_view HideAll(absl::string_view /*reply*/) { return ""; }
absl::string_view HideMiss(absl::string_view reply) {
  return absl::StartsWith(reply, "EN") ? "" : reply;
}
absl::string_view HideSuccess(absl::string_view reply) {
  return absl::StartsWith(reply, "HD") || absl::StartsWith(reply, "VA") ? "" : reply;
}
absl::string_view HidePlaceholder(absl::string_view reply) {
  absl::string_view rest = reply;
  const std::optional<wire::Item> item = wire::TakeItem(rest);
  return item && item->flags == wire::kPlaceholderFlags ? rest : reply;
}

bool IsMeta(const Command& command) {
  return command.form == Form::kMeta || command.form == Form::kMetaSet;
}

bool IsRetrieval(const Command& command) { return command.form <= Form::kTouchingRetrieval; }

ReplyQueue::Finishing FinishingOf(const Request& request) {
  if (!request.is_quiet) return {};
  if (!IsMeta(*request.command)) return {HideAll};
  return {request.command->name == "mg" ? HideMiss : HideSuccess};
}

// Whether all of an `mg`'s flags are among `letters`.
bool HasOnly(const Request& request, absl::string_view letters) {
  return request.command->name == "mg" &&
         std::ranges::all_of(request.flags(), [&](absl::string_view flag) {
           return absl::StrContains(letters, flag[0]);
         });
}

class MemcachedInterpreter final : public Interpreter {
 public:
  explicit MemcachedInterpreter(Dispatcher& client)
      : client_(client),
        context_(client.context()),
        replies_(client.replies()),
        is_authenticated_(context_.settings.client_password.empty()) {}

  Outcome Run(absl::string_view& bytes) override {
    const Parsed parsed = parser_.Parse(
        bytes, is_authenticated_ ? context_.settings.max_request_bytes : kMaxBeforeLogin);
    if (parsed == Parsed::kPartial) return Outcome::kPartial;
    const Request& request = parser_.request();
    Outcome outcome = Outcome::kDone;
    if (request.command == nullptr) {
      if (!request.refusal.empty()) replies_.Add(request.refusal);
      if (parsed == Parsed::kMalformed || IsHttp(request)) return Outcome::kQuit;
    } else {
      outcome = client_.is_carrying() ? client_.Continue(request.words) : RunParsed(request);
    }
    if (std::exchange(is_settling_, false))
      LookAhead(bytes.substr(parser_.consumed(), kSmallBytes));
    if (outcome == Outcome::kDone) bytes.remove_prefix(parser_.consumed());
    return outcome;
  }

  size_t Shrink(bool /*is_ending*/) override {
    parser_.Shrink();
    return parser_.memory_bytes();
  }

  bool is_authenticated() const override { return is_authenticated_; }

 private:
  // A web page can make a browser send a request here, with commands in its body.
  static bool IsHttp(const Request& request) {
    return !request.words.empty() && absl::StartsWith(request.words.back(), "HTTP/");
  }

  Outcome RunParsed(const Request& request) {
    if (!is_authenticated_) return LogIn(request);
    if (request.keys.empty()) return RunWithoutKeys(request);
    if (const std::string own = Dispatcher::RefusalOfOwnKeys(request.keys); !own.empty())
      return Answer(request, absl::StrCat("CLIENT_ERROR ", own, "\r\n"));
    Charge work(context_.loop.budget());
    if (request.keys.size() > 1 && !work.TrySet(request.keys.size() * kBytesPerRoutedKey))
      return Fail(request, kNoRoomForRequest);
    const Dispatcher::Gate gate = client_.Admit(request.keys);
    is_settling_ = gate.state == Dispatcher::Gate::kSettling;
    if (gate.must_wait()) return Outcome::kHeld;
    if (gate.state == Dispatcher::Gate::kRefused) return Fail(request, gate.refusal);
    if (request.keys.size() == 1) return RunWithKey(request);
    SendRetrieval(client_, request);
    return Outcome::kDone;
  }

  Outcome RunWithKey(const Request& request) {
    const Command& command = *request.command;
    const bool is_cached = context_.hot_cache != nullptr;
    const Dispatcher::Whole whole = {
        .keys = request.keys,
        .bytes = request.encoded,
        .access = IsRetrieval(command) || command.name == "mg" ? Access::kRead : Access::kWrite,
        .may_write =
            is_cached && command.form != Form::kRetrieval && !HasOnly(request, "bcfhklOstuv"),
        .is_plain_read = is_cached && (command.name == "get" || HasOnly(request, "bfksv"))};
    if (!IsRetrieval(command) && command.name != "set" &&
        context_.settler.IsMoving(request.keys[0]))
      return client_.Carry(request.words, whole, FinishingOf(request),
                           [&] { return Guard(client_, request); });
    const Dispatcher::Route route = client_.RouteOf(request.keys);
    ReplyQueue::Request& awaited = client_.Await(whole, route);
    awaited.finishing = FinishingOf(request);
    if (IsRetrieval(command) && route.owner.pool != nullptr && !route.owner.pool->fences().empty())
      awaited.finishing.filter = HidePlaceholder;
    client_.Send(whole, route, awaited);
    return Outcome::kDone;
  }

  Outcome RunWithoutKeys(const Request& request) {
    const absl::string_view name = request.command->name;
    if (name == "mn") return Answer(request, "MN\r\n");
    if (name == "quit") return Outcome::kQuit;
    if (name == "version") return Answer(request, absl::StrCat("VERSION ", Version(), "\r\n"));
    if (name == "verbosity")
      return Answer(request, request.words.size() == 2 ? "OK\r\n" : "ERROR\r\n");
    if (name == "flush_all" && !context_.settings.allows_flush)
      return Answer(request, absl::StrCat("CLIENT_ERROR ", allow_flush.Refuse(name), "\r\n"));
    if (name == "stats" && request.words.size() > 1) return Answer(request, "ERROR\r\n");
    if (request.command->form == Form::kWholeServer) {
      return Answer(request,
                    absl::StrCat("CLIENT_ERROR ", name,
                                 " cannot go through ringproxy: it is about one server\r\n"));
    }
    return client_.Carry(request.words, {.bytes = request.encoded}, FinishingOf(request), [&] {
      return name == "stats" ? Stats(client_) : FlushAll(client_, request.encoded);
    });
  }

  // As with memcached's --auth-file: a `set` of any key, whose value is a user and the password.
  Outcome LogIn(const Request& request) {
    if (request.command->name != "set") return Answer(request, "CLIENT_ERROR unauthenticated\r\n");
    const std::pair<absl::string_view, absl::string_view> login =
        absl::StrSplit(absl::StripSuffix(request.value, "\r\n"), absl::MaxSplits(' ', 1));
    is_authenticated_ = SameSecret(login.second, context_.settings.client_password);
    return Answer(request,
                  is_authenticated_ ? "STORED\r\n" : "CLIENT_ERROR authentication failure\r\n");
  }

  // Has the keys of the first commands in `bytes` settled along with those that are being waited
  // for, so that a pipeline waits once and not for each.
  void LookAhead(absl::string_view bytes) {
    RequestParser parser;
    for (size_t count = 0; count < kMaxLookAhead; ++count, bytes.remove_prefix(parser.consumed())) {
      if (parser.Parse(bytes, kSmallBytes) != Parsed::kWhole) return;
      const Request& request = parser.request();
      if (request.command == nullptr || !Dispatcher::RefusalOfOwnKeys(request.keys).empty())
        continue;
      for (const absl::string_view key : request.keys) context_.settler.Prefetch(0, key);
    }
  }

  Outcome Answer(const Request& request, absl::string_view reply) {
    client_.StopSettling();
    if (!request.is_quiet || IsMeta(*request.command)) replies_.Add(reply);
    return Outcome::kDone;
  }
  Outcome Fail(const Request& request, absl::string_view text) {
    return Answer(request, context_.protocol.Failure(text).bytes);
  }

  Dispatcher& client_;
  Context& context_;
  ReplyQueue& replies_;
  RequestParser parser_;
  bool is_authenticated_;
  bool is_settling_ = false;
};

class MemcachedFrontend final : public Frontend {
 public:
  std::unique_ptr<Interpreter> NewInterpreter(Dispatcher& dispatcher) override {
    return std::make_unique<MemcachedInterpreter>(dispatcher);
  }
};

}  // namespace

std::unique_ptr<Frontend> MakeFrontend() { return std::make_unique<MemcachedFrontend>(); }

}  // namespace ringd::proxy::memcached
