// What the measuring gRPC clients share. They send bytes through generic stubs, so that one client
// treats ringd and its peer alike.

#pragma once

#include <grpcpp/create_channel.h>
#include <grpcpp/generic/generic_stub.h>

#include <string>
#include <vector>

#include "absl/synchronization/mutex.h"
#include "net/grpc_conversions.h"
#include "tests/bench/measuring.h"

namespace ringd::bench {

// Each stub has a connection of its own.
inline std::vector<grpc::GenericStub> Connect(const std::string& address, int connections) {
  // The less a call costs the client, the more of a difference between servers shows.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  grpc::ChannelArguments arguments;
  for (const char* off :
       {GRPC_ARG_ENABLE_HTTP_PROXY, GRPC_ARG_ENABLE_RETRIES, GRPC_ARG_ENABLE_CHANNELZ}) {
    arguments.SetInt(off, 0);
  }
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  std::vector<grpc::GenericStub> stubs;
  stubs.reserve(connections);
  for (int i = 0; i < connections; ++i) {
    stubs.emplace_back(grpc::CreateCustomChannel("ipv4:" + address,
                                                 grpc::InsecureChannelCredentials(), arguments));
  }
  return stubs;
}

// Null if nothing completes in time.
inline void* NextTag(grpc::CompletionQueue& queue, double seconds) {
  void* tag = nullptr;
  bool ok = false;
  if (queue.AsyncNext(&tag, &ok, After(absl::Seconds(seconds))) !=
      grpc::CompletionQueue::GOT_EVENT) {
    return nullptr;
  }
  Require(ok, "a call was cut off");
  return tag;
}

struct UnaryCall {
  // The call is its own tag.
  UnaryCall(grpc::GenericStub& stub, const std::string& method, const grpc::ByteBuffer& request,
            grpc::CompletionQueue& queue)
      : reader(stub.PrepareUnaryCall(&context, method, request, &queue)) {
    reader->StartCall();
    reader->Finish(&reply, &status, this);
  }

  const double start = Now();
  grpc::ClientContext context;
  grpc::ByteBuffer reply;
  grpc::Status status;
  std::unique_ptr<grpc::GenericClientAsyncResponseReader> reader;
};

}  // namespace ringd::bench
