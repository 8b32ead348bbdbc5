// One gRPC call of any shape, as bytes, taken a step at a time. Each method waits for its step,
// since gRPC has no blocking generic stub. Only Cancel may be called from another thread.
//
// A step that fails means that the call has ended, and Finish says why.

#pragma once

#include <grpcpp/generic/generic_stub.h>

#include <map>
#include <memory>
#include <optional>
#include <string>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "absl/types/span.h"

namespace ringd {

class GenericCall {
 public:
  // The values must be printable ASCII.
  using Metadata = std::map<std::string, std::string>;

  // `path` is such as "/ringd.v1.LookupService/Lookup". Nothing is sent before Start.
  GenericCall(const std::shared_ptr<grpc::Channel>& channel, const std::string& path,
              const Metadata& metadata);
  // Cancels the call, unless it has ended.
  ~GenericCall();

  // Returns whether the server has been reached.
  bool Start(absl::Duration timeout);

  bool Write(absl::string_view message, bool is_last, absl::Duration timeout);

  // Whether there is another `message()`. Nothing if `wait` passes first; the next Read then goes
  // on with this one, and a Write may come between the two.
  std::optional<bool> Read(absl::Duration wait);

  // Valid until the next Read.
  absl::string_view message() const {
    return {reinterpret_cast<const char*>(message_.begin()), message_.size()};
  }

  // The server's status. Nothing if it has been silent for too long, here or at an earlier step.
  std::optional<absl::Status> Finish(absl::Duration timeout);

  // All the steps after Start: sends `requests`, and gives each response to `take`, whose error
  // ends the call and is returned. `timeout` is for each step. Otherwise as Finish.
  std::optional<absl::Status> Exchange(
      absl::Span<const std::string> requests,
      absl::FunctionRef<absl::Status(absl::string_view response)> take, absl::Duration timeout);

  void Cancel() { context_.TryCancel(); }

 private:
  // Whether the step with this tag succeeded; nothing if `wait` passes first.
  std::optional<bool> Await(void* wanted, absl::Duration wait);

  // Waiting on it polls every socket of the process, which slows a server's lookups. But gRPC 1.51
  // aborts if a call on a queue that does not poll has to wait for its connection.
  grpc::CompletionQueue queue_;
  grpc::ClientContext context_;
  grpc::ByteBuffer buffer_;
  grpc::Slice message_;
  grpc::Status status_;
  std::unique_ptr<grpc::GenericClientAsyncReaderWriter> call_;
  bool can_write_ = false;
  bool can_read_ = false;
  // A step other than a read is still in flight, so no other may be started.
  bool is_stuck_ = false;
  bool is_reading_ = false;
  // Of a read that ended while another step was awaited.
  std::optional<bool> read_outcome_;
};

}  // namespace ringd
