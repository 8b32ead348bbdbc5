#include "client/cpp/connection.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/generic/generic_stub.h>
#include <grpcpp/security/credentials.h>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"

namespace ringd {
namespace {

// How long a server may take to accept a connection before the next is tried.
constexpr absl::Duration kConnectPatience = absl::Seconds(5);

std::shared_ptr<grpc::Channel> Dial(const std::string& address) {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  // A shared connection would bring along the back-off of the channel that this one replaces.
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  return grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(), arguments);
}

// Takes a call through its steps, one at a time.
class Steps {
 public:
  explicit Steps(grpc::ClientContext& context) : context_(context) {}

  ~Steps() {
    queue_.Shutdown();
    while (queue_.Next(&tag_, &ok_)) {
    }
  }

  grpc::CompletionQueue* queue() { return &queue_; }
  bool timed_out() const { return timed_out_; }

  // Waits for the step just begun, cancelling the call if it takes too long.
  bool Succeeds(absl::Duration patience) {
    const gpr_timespec deadline =
        gpr_time_add(gpr_now(GPR_CLOCK_MONOTONIC),
                     gpr_time_from_millis(absl::ToInt64Milliseconds(patience), GPR_TIMESPAN));
    if (queue_.AsyncNext(&tag_, &ok_, deadline) == grpc::CompletionQueue::GOT_EVENT) return ok_;
    timed_out_ = true;
    context_.TryCancel();
    queue_.Next(&tag_, &ok_);
    return false;
  }

 private:
  grpc::ClientContext& context_;
  grpc::CompletionQueue queue_;
  void* tag_ = nullptr;
  bool ok_ = false;
  bool timed_out_ = false;
};

bool IsOutage(const absl::Status& status) {
  return absl::IsUnavailable(status) || absl::IsDeadlineExceeded(status);
}

// gRPC wraps the cause of a failed connection in several layers of its own.
std::string Cause(const std::string& message) {
  const size_t last = message.rfind(": ");
  const bool is_wrapped = message.starts_with("failed to connect") && last != std::string::npos;
  return is_wrapped ? message.substr(last + 2) : message;
}

}  // namespace

Connection::Connection(const std::vector<std::string>& addresses, std::string actor)
    : actor_(std::move(actor)) {
  for (const std::string& address : addresses) servers_.push_back({address});
}

absl::Status Connection::Call(const Exchange& exchange) {
  std::vector<std::string> failures;
  absl::Status status;
  for (bool responded = false; !responded && failures.size() < servers_.size();) {
    Server& server = servers_[preferred_];
    status = CallOne(server, exchange, responded);
    if (!IsOutage(status)) return status;
    failures.push_back(absl::StrCat("ringd at ", server.address, ": ", status.message()));
    server.channel = nullptr;
    preferred_ = (preferred_ + 1) % servers_.size();
  }
  return {status.code(), absl::StrJoin(failures, "; ")};
}

absl::Status Connection::CallOne(Server& server, const Exchange& exchange, bool& responded) {
  if (server.channel == nullptr) server.channel = Dial(server.address);
  grpc::ClientContext context;
  if (!actor_.empty()) context.AddMetadata("ringd-actor", actor_);
  Steps steps(context);
  const auto call =
      grpc::GenericStub(server.channel).PrepareCall(&context, exchange.method, steps.queue());

  call->StartCall(&steps);
  absl::Duration patience = std::min(exchange.patience, kConnectPatience);
  const bool started = steps.Succeeds(patience);
  if (started) patience = exchange.patience;
  for (size_t i = 0; started && i < exchange.requests.size(); ++i) {
    grpc::Slice slice(exchange.requests[i]);
    grpc::WriteOptions options;
    if (i + 1 == exchange.requests.size()) options.set_last_message();
    call->Write(grpc::ByteBuffer(&slice, 1), options, &steps);
    if (!steps.Succeeds(patience)) break;
  }

  absl::Status handled;
  while (started && handled.ok()) {
    grpc::ByteBuffer buffer;
    call->Read(&buffer, &steps);
    if (!steps.Succeeds(patience)) break;
    responded = true;
    grpc::Slice slice;
    (void)buffer.DumpToSingleSlice(&slice);
    handled = exchange.on_response({reinterpret_cast<const char*>(slice.begin()), slice.size()});
    if (!handled.ok()) context.TryCancel();
  }

  grpc::Status status;
  call->Finish(&status, &steps);
  steps.Succeeds(patience);
  if (!handled.ok()) return handled;
  if (steps.timed_out()) {
    return absl::DeadlineExceededError("no answer for " + absl::FormatDuration(patience));
  }
  // A server that stops cancels the calls that it has not begun.
  const auto code =
      status.error_code() == grpc::CANCELLED ? grpc::UNAVAILABLE : status.error_code();
  return {static_cast<absl::StatusCode>(code), Cause(status.error_message())};
}

}  // namespace ringd
