// The settings of the gRPC port. The benchmarks give their peer the same.

#pragma once

#include <grpcpp/server_builder.h>

#include "absl/synchronization/mutex.h"
#include "base/limits.h"

namespace ringd {

inline void ApplyServerSettings(grpc::ServerBuilder& builder) {
  // Debian's Abseil is a debug build, in which each of gRPC's locks also takes one global lock.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  builder.SetMaxReceiveMessageSize(kMaxRequestBytes);
  // Otherwise a second ringd would share the port without a word.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  // Find subscribers that vanished, and let clients ping as often as they need to.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, 60'000);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 60'000);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 1'000);
  builder.AddChannelArgument(GRPC_ARG_ENABLE_CHANNELZ, 0);
}

}  // namespace ringd
