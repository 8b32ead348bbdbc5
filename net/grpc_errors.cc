#include "net/grpc_errors.h"

#include <grpc/support/log.h>

#include <chrono>
#include <cstdlib>
#include <map>
#include <mutex>

#include "absl/strings/str_cat.h"

namespace ringd {

std::string InnermostCause(const std::string& message) {
  const size_t last = message.rfind(": ");
  if (!message.starts_with("failed to connect") || last == std::string::npos) return message;
  return message.substr(last + 2);
}

void RouteGrpcLog([[maybe_unused]] void (*sink)(absl::string_view line)) {
  // Newer releases log through Abseil, and have no such hook.
#ifdef GPR_ERROR
  if (std::getenv("GRPC_VERBOSITY") != nullptr) return;
  using Clock = std::chrono::steady_clock;
  struct State {
    void (*sink)(absl::string_view);
    std::mutex mutex;
    std::map<std::pair<const char*, int>, Clock::time_point> quiet_until;
  };
  // gRPC's threads may log while the program ends.
  static auto* const state = new State{sink};
  gpr_set_log_function([](gpr_log_func_args* entry) {
    const std::lock_guard lock(state->mutex);
    Clock::time_point& quiet_until = state->quiet_until[{entry->file, entry->line}];
    if (Clock::now() < quiet_until) return;
    quiet_until = Clock::now() + std::chrono::minutes(1);
    state->sink(absl::StrCat("gRPC: ", entry->message));
  });
#endif
}

}  // namespace ringd
