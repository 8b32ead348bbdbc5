#include <grpcpp/create_channel.h>
#include <grpcpp/generic/generic_stub.h>
#include <grpcpp/impl/codegen/proto_utils.h>
#include <grpcpp/security/credentials.h>

#include <mutex>

#include "absl/strings/match.h"
#include "absl/time/clock.h"
#include "base/duration.h"
#include "base/limits.h"
#include "net/grpc_channel.h"
#include "net/health.pb.h"
#include "server/nodes/node_protocol.h"

namespace ringd {
namespace {

using Request = grpc::health::v1::HealthCheckRequest;
using Response = grpc::health::v1::HealthCheckResponse;

// `place` is as NodeConnection::Locate gives it, so gRPC has nothing to resolve.
std::shared_ptr<grpc::Channel> Dial(const std::string& place, const std::optional<Tls>& tls,
                                    const std::string& server_name) {
  const char* const scheme = place[0] == '['                    ? "ipv6:"
                             : absl::StartsWith(place, "unix:") ? ""
                                                                : "ipv4:";
  return OpenChannel(scheme + place, tls, kMaxRequestBytes, server_name);
}

struct InFlight {
  grpc::ClientContext context;
  Request request;
  Response response;
};

// gRPC 1.51 stops its callback threads with the last channel that has used them, and frees their
// queue twice if that happens on one of them. So one such channel is kept for good. Having no
// credentials, it dials nothing.
void KeepCallbackThreads() {
  static auto* const stub =
      new grpc::TemplatedGenericStub<Request, Response>(grpc::CreateChannel("", nullptr));
  const auto call = std::make_shared<InFlight>();
  stub->UnaryCall(&call->context, "/", grpc::StubOptions(), &call->request, &call->response,
                  [call](const grpc::Status&) {});
}

class Grpc final : public NodeProtocol {
 public:
  Grpc(NodeConnection& connection, const v1::HealthCheck& check)
      : NodeProtocol(connection), service_(check.path()), timeout_(FromProto(check.timeout())) {}

  Task<> Probe() override {
    std::vector<std::string> places(1);
    if (channel_ == nullptr) places = co_await connection_.Locate();
    std::optional<Tls> tls;
    if (channel_ == nullptr && connection_.target().connect.tls()) {
      absl::StatusOr<Tls> loaded = connection_.secrets().TlsOf(connection_.target().connect);
      if (!loaded.ok()) {
        connection_.Fail(loaded.status());
        co_return;
      }
      tls = *std::move(loaded);
    }
    const auto call = [this](NodeConnection::Done done) { Call(std::move(done)); };
    for (const std::string& place : places) {
      if (!connection_.ok() && !connection_.Retry()) break;
      if (channel_ == nullptr) channel_ = Dial(place, tls, connection_.ServerName());
      co_await connection_.Await(call);
      if (connection_.ok()) break;
      // A channel that has failed waits ever longer before it dials again.
      channel_ = nullptr;
    }
  }

 private:
  void Call(NodeConnection::Done done) {
    const auto call = std::make_shared<InFlight>();
    call->context.set_deadline(absl::ToChronoTime(absl::Now() + timeout_));
    call->request.set_service(service_);
    grpc::TemplatedGenericStub<Request, Response>(channel_).UnaryCall(
        &call->context, "/grpc.health.v1.Health/Check", grpc::StubOptions(), &call->request,
        &call->response, [call, done = std::move(done)](const grpc::Status& status) {
          const bool is_refused = status.error_code() == grpc::UNAUTHENTICATED ||
                                  status.error_code() == grpc::PERMISSION_DENIED ||
                                  absl::StrContains(status.error_message(), "handshake failed");
          if (is_refused) return done(absl::FailedPreconditionError(Quote(status.error_message())));
          if (!status.ok()) return done(absl::UnavailableError(Quote(status.error_message())));
          if (call->response.status() == Response::SERVING) return done(absl::OkStatus());
          done(absl::UnavailableError("it is not serving"));
        });
  }

  const std::string service_;
  const absl::Duration timeout_;
  std::shared_ptr<grpc::Channel> channel_;
};

}  // namespace

std::unique_ptr<NodeProtocol> MakeGrpcProtocol(NodeConnection& connection) {
  static std::once_flag once;
  std::call_once(once, KeepCallbackThreads);
  return std::make_unique<Grpc>(connection, connection.target().check);
}

}  // namespace ringd
