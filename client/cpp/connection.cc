#include "client/cpp/connection.h"

#include <grpcpp/generic/generic_stub.h>

#include <condition_variable>
#include <mutex>

#include "absl/cleanup/cleanup.h"
#include "absl/random/random.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "absl/synchronization/mutex.h"
#include "base/status.h"
#include "base/text.h"
#include "net/grpc_channel.h"
#include "net/grpc_errors.h"

namespace ringd {
namespace {

// How long a server may take to accept a connection before the next is tried.
constexpr absl::Duration kConnectTimeout = absl::Seconds(5);

absl::Status Closed() { return absl::CancelledError("the connection is closed"); }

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
  bool Succeeds(absl::Duration timeout) {
    const gpr_timespec deadline =
        gpr_time_add(gpr_now(GPR_CLOCK_MONOTONIC),
                     gpr_time_from_millis(absl::ToInt64Milliseconds(timeout), GPR_TIMESPAN));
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

// With a guess at what is wrong, where the connection failed.
std::string Cause(const std::string& message, const Secrets& secrets) {
  if (absl::StrContains(message, "http1.x")) return "it speaks HTTP/1; give ringd's gRPC port";
  std::string cause = InnermostCause(message);
  if (cause == message) return cause;
  if (absl::StrContains(message, "handshake failed")) {
    return cause + " (does it use TLS, with a certificate from this CA?)";
  }
  // A server that wants more of a client hangs up without saying what.
  const bool hung_up = absl::StrContains(cause, "Socket closed") ||
                       absl::StrContains(cause, "reset by peer") ||
                       absl::StrContains(cause, "Broken pipe");
  if (!hung_up) return cause;
  return cause + (secrets.tls ? " (does it need a client certificate, or another one?)"
                              : " (does it need TLS?)");
}

}  // namespace

std::vector<std::string> SplitServers(absl::string_view list) {
  return absl::StrSplit(list, absl::ByAnyChar(", "), absl::SkipEmpty());
}

std::string MethodOf(const google::protobuf::Message& request) {
  const std::string name(absl::StripSuffix(request.GetDescriptor()->name(), "Request"));
  const bool is_lookup = absl::EndsWith(request.GetDescriptor()->file()->name(), "lookup.proto");
  return absl::StrCat("/ringd.v1.", is_lookup ? "Lookup" : "Admin", "Service/", name);
}

absl::Status ParseResponse(absl::string_view bytes, google::protobuf::Message& response) {
  if (response.ParseFromArray(bytes.data(), static_cast<int>(bytes.size())))
    return absl::OkStatus();
  return absl::DataLossError("the server sent a message that cannot be read");
}

void SkipDeadlockDetection() {
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
}

std::string NewId() {
  absl::BitGen random;
  return absl::StrFormat("%016x%016x", random(), random());
}

struct Connection::State {
  const DialOptions dial_options;
  // The server to try first, and the channel to it if there is one.
  size_t server = 0;
  std::shared_ptr<grpc::Channel> channel;
  // What that channel was made with.
  Secrets secrets;
  bool is_in_call = false;

  // Guards the rest.
  std::mutex mutex;
  std::condition_variable cancelled;
  bool is_cancelled = false;
  std::vector<grpc::ClientContext*> calls;
};

Connection::Connection(DialOptions dial_options) : state_(new State{std::move(dial_options)}) {}
Connection::Connection(Connection&&) noexcept = default;
Connection::~Connection() = default;

const DialOptions& Connection::dial_options() const { return state_->dial_options; }

void Connection::Cancel() {
  const std::lock_guard lock(state_->mutex);
  state_->is_cancelled = true;
  for (grpc::ClientContext* call : state_->calls) call->TryCancel();
  state_->cancelled.notify_all();
}

bool Connection::Pause(absl::Duration time) {
  std::unique_lock lock(state_->mutex);
  return !state_->cancelled.wait_for(lock, absl::ToChronoNanoseconds(time),
                                     [this] { return state_->is_cancelled; });
}

absl::Status Connection::Call(const google::protobuf::Message& request,
                              google::protobuf::Message& response, absl::Duration timeout) {
  const std::string bytes = request.SerializeAsString();
  const auto parse = [&](absl::string_view answer) { return ParseResponse(answer, response); };
  return Call({MethodOf(request), {&bytes, 1}, parse, timeout});
}

absl::Status Connection::Call(const Exchange& exchange) {
  // Before anything else can fail, since callers try again until they see CANCELLED.
  if (!Pause(absl::ZeroDuration())) return Closed();
  bool responded = false;
  if (std::exchange(state_->is_in_call, true)) return CallOne(exchange, responded);
  const absl::Cleanup leave = [this] { state_->is_in_call = false; };
  const std::vector<std::string>& addresses = state_->dial_options.addresses;
  if (addresses.empty()) return absl::InvalidArgumentError("no server is given");
  for (const std::string& address : addresses) {
    if (!address.starts_with("http://") && !address.starts_with("https://")) continue;
    return absl::InvalidArgumentError(
        absl::StrCat("server ", Quote(address), " is a URL; give HOST:PORT"));
  }
  std::vector<std::string> failures;
  absl::Status status;
  while (!responded && failures.size() < addresses.size()) {
    const bool was_connected = state_->channel != nullptr;
    status = CallOne(exchange, responded);
    if (absl::IsUnauthenticated(status)) {
      // The token may have been replaced in its file since it was read.
      state_->channel = nullptr;
      if (was_connected && !responded) continue;
    }
    if (!IsOutage(status)) return status;
    failures.push_back(
        absl::StrCat("ringd at ", addresses[state_->server], ": ", status.message()));
    state_->channel = nullptr;
    state_->server = (state_->server + 1) % addresses.size();
  }
  return {status.code(), absl::StrJoin(failures, "; ")};
}

absl::Status Connection::CallOne(const Exchange& exchange, bool& responded) {
  const DialOptions& dial_options = state_->dial_options;
  if (state_->channel == nullptr) {
    RINGD_ASSIGN_OR_RETURN(state_->secrets, ReadSecrets(dial_options.security));
    state_->channel = OpenChannel(dial_options.addresses[state_->server], state_->secrets.tls);
  }
  grpc::ClientContext context;
  if (const std::string& token = state_->secrets.token; !token.empty()) {
    context.AddMetadata("authorization", "Bearer " + token);
  }
  // gRPC allows only printable ASCII there.
  if (!dial_options.actor.empty())
    context.AddMetadata("ringd-actor", absl::CHexEscape(dial_options.actor));
  {
    const std::lock_guard lock(state_->mutex);
    if (state_->is_cancelled) return Closed();
    state_->calls.push_back(&context);
  }
  const absl::Cleanup forget = [this] {
    const std::lock_guard lock(state_->mutex);
    state_->calls.pop_back();
  };
  Steps steps(context);
  const auto call =
      grpc::GenericStub(state_->channel).PrepareCall(&context, exchange.method, steps.queue());

  call->StartCall(&steps);
  absl::Duration timeout = std::min(exchange.timeout, kConnectTimeout);
  const bool started = steps.Succeeds(timeout);
  if (started) timeout = exchange.timeout;
  for (size_t i = 0; started && i < exchange.requests.size(); ++i) {
    grpc::Slice slice(exchange.requests[i]);
    grpc::WriteOptions options;
    if (i + 1 == exchange.requests.size()) options.set_last_message();
    call->Write(grpc::ByteBuffer(&slice, 1), options, &steps);
    if (!steps.Succeeds(timeout)) break;
  }

  absl::Status handled;
  while (started && handled.ok()) {
    grpc::ByteBuffer buffer;
    call->Read(&buffer, &steps);
    if (!steps.Succeeds(timeout)) break;
    responded = true;
    grpc::Slice slice;
    (void)buffer.DumpToSingleSlice(&slice);
    handled = exchange.on_response({reinterpret_cast<const char*>(slice.begin()), slice.size()});
    if (!handled.ok()) context.TryCancel();
  }

  grpc::Status status;
  call->Finish(&status, &steps);
  steps.Succeeds(timeout);
  if (!handled.ok()) return handled;
  if (!Pause(absl::ZeroDuration())) return Closed();
  if (steps.timed_out()) {
    return absl::DeadlineExceededError("no answer for " + absl::FormatDuration(timeout));
  }
  // A server that stops cancels the calls that it has not begun.
  const auto code =
      status.error_code() == grpc::CANCELLED ? grpc::UNAVAILABLE : status.error_code();
  return {static_cast<absl::StatusCode>(code), Cause(status.error_message(), state_->secrets)};
}

}  // namespace ringd
