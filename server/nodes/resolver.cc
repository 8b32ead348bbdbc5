#include "server/nodes/resolver.h"

#include <utility>

#include "base/clock.h"

namespace ringd {
namespace {

constexpr absl::Duration kFresh = absl::Seconds(2);
constexpr absl::Duration kForgotten = absl::Minutes(5);

}  // namespace

void Resolver::Resolve(const std::string& host, const OnAnswer& on_answer) {
  const absl::Duration now = Clock().Elapsed();
  ForgetOldNames(now);
  Name& name = names_[host];
  // An old answer serves while the new one is on its way.
  if (name.answer) {
    on_answer(*name.answer);
  } else {
    name.waiting.push_back(on_answer);
  }
  if (name.is_being_looked_up || (name.answer && now - name.answered_at <= kFresh)) return;
  name.is_being_looked_up = true;
  look_up_(host, [this, host](const Answer& answer) { Finish(host, answer); });
}

void Resolver::Finish(const std::string& host, const Answer& answer) {
  Name& name = names_[host];
  const std::vector<OnAnswer> waiting = std::exchange(name.waiting, {});
  // While the name server is out of reach, the node is most likely where it was.
  const bool keeps_old =
      absl::IsFailedPrecondition(answer.status()) && name.answer && name.answer->ok();
  name = {keeps_old ? *name.answer : answer, Clock().Elapsed()};
  for (const OnAnswer& on_answer : waiting) on_answer(answer);
}

void Resolver::ForgetOldNames(absl::Duration now) {
  if (now < next_forgetting_) return;
  next_forgetting_ = now + kForgotten;
  std::erase_if(names_, [&](const auto& name) {
    return !name.second.is_being_looked_up && now - name.second.answered_at > kForgotten;
  });
}

}  // namespace ringd
