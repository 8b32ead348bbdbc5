#include "server/rpc/sync_call.h"

#include <grpc/byte_buffer.h>
#include <grpc/byte_buffer_reader.h>

#include "absl/cleanup/cleanup.h"
#include "base/parsed_size.h"
#include "base/status.h"
#include "base/text.h"
#include "net/grpc_conversions.h"

namespace ringd {

SyncCall::SyncCall(grpc::ServerContext& context, InFlight& in_flight, grpc_completion_queue* queue,
                   Writer& writer)
    : context_(context),
      in_flight_(in_flight),
      queue_(queue),
      writer_(writer),
      request_(in_flight.requests, CutOff(context)),
      restore_(in_flight.large_restore, CutOff(context)),
      reply_(in_flight.replies, CutOff(context)) {}

absl::Status SyncCall::ReadEach(absl::FunctionRef<absl::Status(absl::string_view wire)> take) {
  for (bool is_empty = true;; is_empty = false) {
    RINGD_ASSIGN_OR_RETURN(const std::optional<grpc::Slice> wire, Read());
    if (!wire)
      return is_empty ? absl::InvalidArgumentError("the request is empty") : absl::OkStatus();
    RINGD_RETURN_IF_ERROR(take(BytesOf(*wire)));
  }
}

// Through the C interface. The C++ one reports a message that gRPC refused for its size just as it
// does the end of the stream, and the call shows as cancelled only a moment later.
absl::StatusOr<std::optional<grpc::Slice>> SyncCall::Read() {
  grpc_call* const call = context_.c_call();
  grpc_byte_buffer* buffer = nullptr;
  const absl::Cleanup destroy = [&] { grpc_byte_buffer_destroy(buffer); };
  grpc_op receive = {.op = GRPC_OP_RECV_MESSAGE};
  receive.data.recv_message.recv_message = &buffer;
  const bool ok = AwaitCaller([&] {
    return grpc_call_start_batch(call, &receive, 1, &receive, nullptr) == GRPC_CALL_OK &&
           grpc_completion_queue_pluck(queue_, &receive, gpr_inf_future(GPR_CLOCK_REALTIME),
                                       nullptr)
                   .success != 0;
  });
  if (!ok || request_.is_cut_off() || restore_.is_cut_off()) return WhyEnded();
  if (buffer == nullptr) {
    if (grpc_call_failed_before_recv_message(call) != 0 || context_.IsCancelled())
      return WhyEnded();
    return std::optional<grpc::Slice>();
  }
  grpc_byte_buffer_reader reader;
  if (grpc_byte_buffer_reader_init(&reader, buffer) == 0) return WhyEnded();
  grpc::Slice wire(grpc_byte_buffer_reader_readall(&reader), grpc::Slice::STEAL_REF);
  grpc_byte_buffer_reader_destroy(&reader);
  return std::optional(std::move(wire));
}

absl::Status SyncCall::Hold(size_t bytes) {
  held_bytes_ += bytes;
  if (const size_t max = is_large_restore_ ? kMaxBackupBytes : kMaxHeldBytes; held_bytes_ > max) {
    return absl::ResourceExhaustedError(
        absl::StrCat("the request is past the limit of ", Grouped(max / kMiB), " MiB in memory"));
  }
  if (is_large_restore_ || request_.TrySet(held_bytes_)) return absl::OkStatus();
  return NoRoom("requests", in_flight_.requests);
}

absl::Status SyncCall::HoldParsed(const google::protobuf::Message& type, absl::string_view wire) {
  RINGD_ASSIGN_OR_RETURN(const size_t bytes, ParsedSize(type, wire));
  // A field that comes again and again is kept once, but the caller may keep the wire.
  return Hold(std::max(bytes, wire.size()));
}

absl::Status SyncCall::BecomeLargeRestore() {
  is_large_restore_ = restore_.TrySet(kMaxBackupBytes);
  if (!is_large_restore_) {
    return absl::ResourceExhaustedError(
        "another large restore is under way, and the limit is one at a time; try again");
  }
  request_.Set(0);
  return absl::OkStatus();
}

void SyncCall::ReleaseRequest() {
  held_bytes_ = 0;
  is_large_restore_ = false;
  request_.Set(0);
  restore_.Set(0);
}

absl::Status SyncCall::TryHoldReply(size_t bytes) {
  return reply_.TrySet(bytes) ? absl::OkStatus() : NoRoom("replies", in_flight_.replies);
}

absl::Status SyncCall::Write(const google::protobuf::Message& message) {
  return Send(ToBuffer(message));
}

void SyncCall::SetReply(const google::protobuf::Message& reply) {
  HoldReply(reply.ByteSizeLong());
  ToBuffer(reply).Swap(&kept_reply_);
}

absl::Status SyncCall::TrySetReply(const google::protobuf::Message& reply) {
  RINGD_RETURN_IF_ERROR(TryHoldReply(reply.ByteSizeLong()));
  ToBuffer(reply).Swap(&kept_reply_);
  return absl::OkStatus();
}

absl::Status SyncCall::SendReply() {
  return kept_reply_.Valid() ? Send(kept_reply_) : absl::OkStatus();
}

bool SyncCall::AwaitCaller(absl::FunctionRef<bool()> step) {
  const auto transfers = {&request_, &restore_, &reply_};
  for (TransferBudget::Transfer* transfer : transfers) transfer->StartWaiting();
  const bool ok = step();
  for (TransferBudget::Transfer* transfer : transfers) transfer->StopWaiting();
  return ok;
}

absl::Status SyncCall::Send(const grpc::ByteBuffer& message) {
  return AwaitCaller([&] { return writer_.Write(message); }) ? absl::OkStatus() : WhyEnded();
}

absl::Status SyncCall::WhyEnded() const {
  return request_.is_cut_off() || restore_.is_cut_off() || reply_.is_cut_off()
             ? absl::ResourceExhaustedError("the caller stalled")
             : absl::CancelledError("the caller has gone");
}

}  // namespace ringd
