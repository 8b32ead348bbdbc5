// Remembers what DNS has said, so that a probe seldom waits for it and an outage of DNS changes
// nothing. Only for the node client's thread.

#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"

namespace ringd {

class Resolver {
 public:
  // As in DnsClient.
  using Answer = absl::StatusOr<std::vector<std::string>>;
  using OnAnswer = std::function<void(const Answer& answer)>;
  using LookUp = std::function<void(const std::string& host, OnAnswer on_answer)>;

  explicit Resolver(LookUp look_up) : look_up_(std::move(look_up)) {}

  // May call `on_answer` before it returns. An answer serves for a few seconds.
  void Resolve(const std::string& host, const OnAnswer& on_answer);

 private:
  struct Name {
    std::optional<Answer> answer;
    absl::Duration answered_at;
    bool is_being_looked_up = false;
    std::vector<OnAnswer> waiting;
  };

  void Finish(const std::string& host, const Answer& answer);
  void ForgetOldNames(absl::Duration now);

  const LookUp look_up_;
  std::map<std::string, Name> names_;
  absl::Duration next_forgetting_;
};

}  // namespace ringd
