// Turns host names into IP addresses without ever making the caller wait. Thread-safe.
//
// The system's resolver blocks, so each name that is being looked up has a thread to itself, and
// one that hangs holds up no other. Nothing waits for those threads, not even the destructor.

#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace ringd {

class Resolver {
 public:
  using Answer = absl::StatusOr<std::vector<std::string>>;
  using LookUp = std::function<Answer(const std::string& host)>;

  static Answer AskTheSystem(const std::string& host);

  explicit Resolver(LookUp look_up = AskTheSystem);

  // Calls `on_answer` on any thread, perhaps this one. An answer serves for a few seconds.
  void Resolve(const std::string& host, const std::function<void(const Answer&)>& on_answer);

 private:
  struct State;

  std::shared_ptr<State> state_;
};

}  // namespace ringd
