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
  static constexpr absl::Duration kPatience = absl::Seconds(2);

  // `method` is such as "KV/Range". Unless it `polls`, the call moves only while another thread
  // polls gRPC's sockets.
  EtcdStream(const std::shared_ptr<grpc::Channel>& channel, absl::string_view method,
             bool polls = true);
  ~EtcdStream();

  void Write(const google::protobuf::MessageLite& message, bool is_last);

  // Nothing if `wait` passes first; the read then goes on in the next call.
  std::optional<bool> Read(google::protobuf::MessageLite& message, absl::Duration wait);

  // Why a read gave nothing.
  absl::Status Failure();

 private:
  struct Queue final : grpc::CompletionQueue {
    explicit Queue(bool polls)
        : CompletionQueue({GRPC_CQ_CURRENT_VERSION, GRPC_CQ_NEXT,
                           polls ? GRPC_CQ_DEFAULT_POLLING : GRPC_CQ_NON_POLLING}) {}
  };

  std::optional<bool> Await(void* wanted, absl::Duration wait);

  Queue queue_;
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
