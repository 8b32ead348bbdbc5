// One call to one member of etcd, taken a step at a time. Each method waits for its step. Not
// thread-safe.

#pragma once

#include <grpcpp/channel.h>
#include <grpcpp/generic/generic_stub.h>

#include <memory>
#include <optional>

#include "absl/status/status.h"
#include "absl/time/time.h"
#include "google/protobuf/message_lite.h"

namespace ringd {

class EtcdStream {
 public:
  // For one step. An election takes one to two seconds.
  static constexpr absl::Duration kTimeout = absl::Seconds(2);

  // `method` is such as "KV/Range".
  EtcdStream(const std::shared_ptr<grpc::Channel>& channel, absl::string_view method);
  ~EtcdStream();

  void Write(const google::protobuf::MessageLite& message, bool is_last);

  // Nothing if `wait` passes first; the read then goes on in the next call.
  std::optional<bool> Read(google::protobuf::MessageLite& message, absl::Duration wait);

  // Why a read gave nothing.
  absl::Status Failure();

 private:
  std::optional<bool> Await(void* wanted, absl::Duration wait);

  // Waiting on it polls every socket of the process, which slows lookups. But gRPC 1.51 aborts if
  // a call on a queue that does not poll has to wait for its connection.
  grpc::CompletionQueue queue_;
  grpc::ClientContext context_;
  grpc::ByteBuffer buffer_;
  grpc::Status status_;
  std::unique_ptr<grpc::GenericClientAsyncReaderWriter> call_;
  bool is_open_ = false;
  bool is_stuck_ = false;
  bool is_reading_ = false;
  // Of a read that ended while a write was awaited.
  std::optional<bool> read_outcome_;
};

}  // namespace ringd
