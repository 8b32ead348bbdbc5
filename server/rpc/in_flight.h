// The totals for all the calls on the gRPC port. Thread-safe.

#pragma once

#include <grpc/grpc.h>
#include <grpcpp/server_context.h>

#include <atomic>
#include <functional>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"
#include "base/limits.h"
#include "base/transfer_budget.h"

namespace ringd {

struct InFlight {
  explicit InFlight(const Clock& clock)
      : requests(256 * kMiB, absl::Seconds(5), clock),
        large_restore(kMaxBackupBytes, absl::Seconds(5), clock),
        replies(128 * kMiB, absl::Seconds(1), clock) {}

  // Of the synchronous services, as parsed. A worker has only one request at a time.
  TransferBudget requests;
  // A large Restore takes all of this instead.
  TransferBudget large_restore;
  // From when they are made until their callers have taken them.
  TransferBudget replies;
  // The calls that the synchronous services are working on.
  std::atomic<size_t> calls = 0;
};

// `what` is "requests" or "replies".
inline absl::Status NoRoom(absl::string_view what, const TransferBudget& budget) {
  return absl::ResourceExhaustedError(absl::StrCat("the server is at its limit of ",
                                                   budget.total() / kMiB, " MiB for ", what,
                                                   " in flight; try again"));
}

// For a transfer that `context` outlives. Unlike TryCancel, it tells the caller why.
inline std::function<void()> CutOff(grpc::ServerContext& context) {
  return [&context] {
    grpc_call_cancel_with_status(context.c_call(), GRPC_STATUS_RESOURCE_EXHAUSTED,
                                 "the caller stalled, and the server needed the memory", nullptr);
  };
}

}  // namespace ringd
