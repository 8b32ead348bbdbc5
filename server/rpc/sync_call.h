// One call of a SyncService. Whatever it reads or sends counts towards the totals of InFlight.

#pragma once

#include <grpcpp/support/byte_buffer.h>
#include <grpcpp/support/sync_stream.h>

#include <optional>
#include <string>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "google/protobuf/message.h"
#include "server/rpc/in_flight.h"

namespace ringd {

inline absl::string_view BytesOf(const grpc::Slice& slice) {
  return {reinterpret_cast<const char*>(slice.begin()), slice.size()};
}

class SyncCall {
 public:
  using Writer = grpc::internal::WriterInterface<grpc::ByteBuffer>;

  // What one call's requests may come to, unless it is the large Restore.
  static constexpr size_t kMaxHeldBytes = 256 * kMiB;

  // `queue` is the call's own, and null unless the method takes a stream.
  SyncCall(grpc::ServerContext& context, InFlight& in_flight, grpc_completion_queue* queue,
           Writer& writer);

  const grpc::ServerContext& context() const { return context_; }

  // Whom the history should name.
  const std::string& actor() const { return actor_; }
  void set_actor(std::string actor) { actor_ = std::move(actor); }

  // Gives `take` each message of the caller's stream. Fails if there is none, or the stream was
  // broken off, which must not pass for a shorter one.
  absl::Status ReadEach(absl::FunctionRef<absl::Status(absl::string_view wire)> take);

  // Counts this much more for the request, until ReleaseRequest.
  absl::Status Hold(size_t bytes);
  // Holds what `wire` would take once parsed, so call it first.
  absl::Status HoldParsed(const google::protobuf::Message& type, absl::string_view wire);
  // From now on it may hold up to kMaxBackupBytes. Fails while another call may.
  absl::Status BecomeLargeRestore();
  size_t held_bytes() const { return held_bytes_; }
  void ReleaseRequest();

  // Counts what is about to be sent, in place of what was. The results of edits that have been
  // made cannot be refused, and use the second.
  absl::Status TryHoldReply(size_t bytes);
  void HoldReply(size_t bytes) { reply_.Set(bytes); }

  // For a stream. Blocks until the caller has taken the message.
  absl::Status Write(const google::protobuf::Message& message);

  // For a method with one reply, which is kept until SendReply so that all else can go first.
  void SetReply(const google::protobuf::Message& reply);
  absl::Status TrySetReply(const google::protobuf::Message& reply);
  // Does nothing if none was set.
  absl::Status SendReply();

 private:
  // Runs a step that blocks on the caller, during which the call may be cut off.
  bool AwaitCaller(absl::FunctionRef<bool()> step);
  // Nothing at the end of the stream.
  absl::StatusOr<std::optional<grpc::Slice>> Read();
  absl::Status Send(const grpc::ByteBuffer& message);
  absl::Status WhyEnded() const;

  grpc::ServerContext& context_;
  InFlight& in_flight_;
  grpc_completion_queue* const queue_;
  Writer& writer_;
  std::string actor_;
  size_t held_bytes_ = 0;
  bool is_large_restore_ = false;
  TransferBudget::Transfer request_;
  TransferBudget::Transfer restore_;
  TransferBudget::Transfer reply_;
  grpc::ByteBuffer kept_reply_;
};

}  // namespace ringd
