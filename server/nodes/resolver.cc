#include "server/nodes/resolver.h"

#include <netdb.h>

#include <map>
#include <optional>
#include <system_error>
#include <thread>

#include "absl/strings/str_cat.h"
#include "base/clock.h"
#include "base/mutex.h"
#include "base/text.h"

namespace ringd {
namespace {

constexpr absl::Duration kFresh = absl::Seconds(2);
constexpr absl::Duration kForgotten = absl::Minutes(5);

}  // namespace

struct Resolver::State {
  struct Name {
    std::optional<Answer> answer;
    absl::Duration answered_at;
    bool is_being_looked_up = false;
    std::vector<std::function<void(const Answer&)>> waiting;
  };

  void Finish(const std::string& host, const Answer& answer) {
    std::vector<std::function<void(const Answer&)>> waiting;
    {
      const MutexLock lock(mutex);
      Name& name = names[host];
      waiting.swap(name.waiting);
      // While the name server is out of reach, the node is most likely where it was.
      const bool keeps_old =
          absl::IsUnavailable(answer.status()) && name.answer && name.answer->ok();
      name = {keeps_old ? *name.answer : answer, clock.Elapsed()};
    }
    for (const auto& on_answer : waiting) on_answer(answer);
  }

  void ForgetOldNames(absl::Duration now) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex) {
    if (now < next_forgetting) return;
    next_forgetting = now + kForgotten;
    std::erase_if(names, [&](const auto& name) {
      return !name.second.is_being_looked_up && now - name.second.answered_at > kForgotten;
    });
  }

  const LookUp look_up;
  const Clock clock;
  Mutex mutex;
  std::map<std::string, Name> names ABSL_GUARDED_BY(mutex);
  absl::Duration next_forgetting ABSL_GUARDED_BY(mutex);
};

Resolver::Answer Resolver::AskTheSystem(const std::string& host) {
  const addrinfo hints = {.ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (const int error = getaddrinfo(host.c_str(), nullptr, &hints, &found); error != 0) {
    return absl::Status(
        error == EAI_NONAME ? absl::StatusCode::kNotFound : absl::StatusCode::kUnavailable,
        absl::StrCat("cannot resolve ", Quote(host), ": ", gai_strerror(error)));
  }
  std::vector<std::string> addresses;
  for (const addrinfo* one = found; one != nullptr; one = one->ai_next) {
    char text[NI_MAXHOST];
    if (getnameinfo(one->ai_addr, one->ai_addrlen, text, sizeof(text), nullptr, 0,
                    NI_NUMERICHOST) == 0) {
      addresses.emplace_back(text);
    }
  }
  freeaddrinfo(found);
  return addresses;
}

Resolver::Resolver(LookUp look_up) : state_(new State{std::move(look_up)}) {}

void Resolver::Resolve(const std::string& host,
                       const std::function<void(const Answer&)>& on_answer) {
  std::optional<Answer> known;
  bool looks_up = false;
  {
    const MutexLock lock(state_->mutex);
    const absl::Duration now = state_->clock.Elapsed();
    state_->ForgetOldNames(now);
    State::Name& name = state_->names[host];
    known = name.answer;
    if (!known) name.waiting.push_back(on_answer);
    // An old answer serves while the new one is on its way.
    looks_up = !name.is_being_looked_up && (!known || now - name.answered_at > kFresh);
    name.is_being_looked_up |= looks_up;
  }
  if (known) on_answer(*known);
  if (!looks_up) return;
  try {
    std::thread([state = state_, host] { state->Finish(host, state->look_up(host)); }).detach();
  } catch (const std::system_error& error) {
    state_->Finish(host, absl::FailedPreconditionError(absl::StrCat("no thread: ", error.what())));
  }
}

}  // namespace ringd
