#include "server/store/etcd/stream.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "net/grpc_conversions.h"
#include "net/grpc_errors.h"

namespace ringd {
namespace {

char tags[2];
constexpr void* kStep = &tags[0];
constexpr void* kRead = &tags[1];

}  // namespace

EtcdStream::EtcdStream(const std::shared_ptr<grpc::Channel>& channel, absl::string_view method) {
  // Without this, a member that is cut off from its peers lets calls hang.
  context_.AddMetadata("hasleader", "true");
  call_ = grpc::GenericStub(channel).PrepareCall(&context_, absl::StrCat("/etcdserverpb.", method),
                                                 &queue_);
  call_->StartCall(kStep);
  is_open_ = Await(kStep, kTimeout).value_or(false);
}

EtcdStream::~EtcdStream() {
  context_.TryCancel();
  queue_.Shutdown();
  void* tag = nullptr;
  for (bool ok = false; queue_.Next(&tag, &ok);) {
  }
}

void EtcdStream::Write(const google::protobuf::MessageLite& message, bool is_last) {
  if (!is_open_) return;
  grpc::WriteOptions options;
  if (is_last) options.set_last_message();
  call_->Write(ToBuffer(message), options, kStep);
  is_open_ = Await(kStep, kTimeout).value_or(false);
}

std::optional<bool> EtcdStream::Read(google::protobuf::MessageLite& message, absl::Duration wait) {
  if (!is_open_) return false;
  if (!std::exchange(is_reading_, true)) call_->Read(&buffer_, kRead);
  const std::optional<bool> ok = Await(kRead, wait);
  if (!ok) return ok;
  is_reading_ = false;
  is_open_ = *ok && ParseRequest(buffer_, message).ok();
  return is_open_;
}

absl::Status EtcdStream::Failure() {
  if (!is_open_ && !is_stuck_) {
    call_->Finish(&status_, kStep);
    if (Await(kStep, kTimeout) && !status_.ok()) {
      return {FromGrpc(status_).code(), InnermostCause(status_.error_message())};
    }
  }
  return absl::UnavailableError("no answer in " + absl::FormatDuration(kTimeout));
}

std::optional<bool> EtcdStream::Await(void* wanted, absl::Duration wait) {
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
