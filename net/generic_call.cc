#include "net/generic_call.h"

#include <grpcpp/channel.h>

#include <utility>

#include "net/grpc_conversions.h"

namespace ringd {
namespace {

char tags[2];
constexpr void* kStep = &tags[0];
constexpr void* kRead = &tags[1];

}  // namespace

GenericCall::GenericCall(const std::shared_ptr<grpc::Channel>& channel, const std::string& path,
                         const Metadata& metadata) {
  for (const auto& [name, value] : metadata) context_.AddMetadata(name, value);
  call_ = grpc::GenericStub(channel).PrepareCall(&context_, path, &queue_);
}

GenericCall::~GenericCall() {
  Cancel();
  queue_.Shutdown();
  void* tag = nullptr;
  for (bool ok = false; queue_.Next(&tag, &ok);) {
  }
}

bool GenericCall::Start(absl::Duration timeout) {
  call_->StartCall(kStep);
  can_read_ = can_write_ = Await(kStep, timeout).value_or(false);
  return can_write_;
}

bool GenericCall::Write(absl::string_view message, bool is_last, absl::Duration timeout) {
  if (!can_write_) return false;
  const grpc::Slice slice(message.data(), message.size());
  grpc::WriteOptions options;
  if (is_last) options.set_last_message();
  call_->Write(grpc::ByteBuffer(&slice, 1), options, kStep);
  can_write_ = Await(kStep, timeout).value_or(false);
  return can_write_;
}

std::optional<bool> GenericCall::Read(absl::Duration wait) {
  if (!can_read_ || is_stuck_) return false;
  if (!std::exchange(is_reading_, true)) call_->Read(&buffer_, kRead);
  const std::optional<bool> ok = Await(kRead, wait);
  if (!ok) return ok;
  is_reading_ = false;
  can_read_ = *ok;
  if (can_read_) message_ = Flatten(buffer_);
  buffer_.Clear();
  return ok;
}

std::optional<absl::Status> GenericCall::Finish(absl::Duration timeout) {
  if (is_stuck_ || is_reading_) return std::nullopt;
  call_->Finish(&status_, kStep);
  if (!Await(kStep, timeout)) return std::nullopt;
  return FromGrpc(status_);
}

std::optional<absl::Status> GenericCall::Exchange(
    absl::Span<const std::string> requests,
    absl::FunctionRef<absl::Status(absl::string_view response)> take, absl::Duration timeout) {
  for (const std::string& request : requests) Write(request, &request == &requests.back(), timeout);
  if (requests.empty() && can_write_) {
    call_->WritesDone(kStep);
    Await(kStep, timeout);
  }
  while (Read(timeout).value_or(false)) {
    if (absl::Status taken = take(message()); !taken.ok()) return taken;
  }
  return Finish(timeout);
}

std::optional<bool> GenericCall::Await(void* wanted, absl::Duration wait) {
  if (wanted == kRead && read_outcome_) return std::exchange(read_outcome_, std::nullopt);
  const gpr_timespec deadline = After(wait);
  void* tag = nullptr;
  for (bool ok = false;
       queue_.AsyncNext(&tag, &ok, deadline) == grpc::CompletionQueue::GOT_EVENT;) {
    if (tag == wanted) return ok;
    if (tag == kRead) read_outcome_ = ok;
  }
  is_stuck_ |= wanted == kStep;
  return std::nullopt;
}

}  // namespace ringd
