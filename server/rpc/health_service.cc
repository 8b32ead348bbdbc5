#include "server/rpc/health_service.h"

#include <grpcpp/support/method_handler.h>

#include "base/parsed_size.h"
#include "net/grpc_conversions.h"
#include "server/rpc/sync_call.h"

namespace ringd {
namespace {

using grpc::ByteBuffer;
using Response = health::HealthCheckResponse;

// Its place among the methods.
constexpr int kWatch = 1;

absl::StatusOr<bool> NamesKnownService(const ByteBuffer& buffer) {
  health::HealthCheckRequest request;
  absl::Status parsed = ParseWithinLimit(BytesOf(Flatten(buffer)), request);
  // The status that gRPC itself gives.
  if (absl::IsInvalidArgument(parsed)) return absl::InternalError(parsed.message());
  if (!parsed.ok()) return parsed;
  const std::string& service = request.service();
  return service.empty() || service == "ringd.v1.LookupService" ||
         service == "ringd.v1.AdminService" || service == "ringd.v1.InspectService";
}

ByteBuffer Serialized(HealthService::State state) {
  Response response;
  response.set_status(state);
  return ToBuffer(response);
}

grpc::Status Check(HealthService* service, grpc::ServerContext* /*context*/,
                   const ByteBuffer* request, ByteBuffer* response) {
  const absl::StatusOr<bool> is_known = NamesKnownService(*request);
  if (!is_known.ok()) return ToGrpc(is_known.status());
  if (!*is_known) return {grpc::StatusCode::NOT_FOUND, "there is no such service"};
  *response = Serialized(service->StateOf(true));
  return grpc::Status::OK;
}

}  // namespace

HealthService::HealthService() {
  using grpc::internal::RpcMethod;
  using grpc::internal::RpcServiceMethod;
  AddMethod(new RpcServiceMethod(
      "/grpc.health.v1.Health/Check", RpcMethod::NORMAL_RPC,
      new grpc::internal::RpcMethodHandler<HealthService, ByteBuffer, ByteBuffer>(Check, this)));
  AddMethod(
      new RpcServiceMethod("/grpc.health.v1.Health/Watch", RpcMethod::SERVER_STREAMING, nullptr));
  MarkMethodRaw(kWatch);
}

void HealthService::RequestWatch(grpc::ServerContext* context, ByteBuffer* request,
                                 grpc::ServerAsyncWriter<ByteBuffer>* stream,
                                 grpc::ServerCompletionQueue* queue, void* tag) {
  RequestAsyncServerStreaming(kWatch, context, request, stream, queue, queue, tag);
}

HealthService::State HealthService::StateOf(bool is_known) const {
  if (!is_known) return Response::SERVICE_UNKNOWN;
  return is_serving_ ? Response::SERVING : Response::NOT_SERVING;
}

HealthWatch::HealthWatch(Worker& worker)
    : worker_(worker), place_(worker.health_watches_.insert(worker.health_watches_.end(), this)) {
  ++worker_.calls_;
  context_.AsyncNotifyWhenDone(done_.get());
  worker_.health_.RequestWatch(&context_, &request_, &stream_, worker_.queue_.get(),
                               arrived_.get());
}

HealthWatch::~HealthWatch() {
  --worker_.calls_;
  worker_.health_watches_.erase(place_);
}

void HealthWatch::Send() {
  if (in_flight_ || is_finishing_) return;
  // Read first, so that the last state is sent before the end.
  const bool is_ending = worker_.ending_streams_;
  if (!is_known_.ok()) {
    in_flight_ = is_finishing_ = true;
    stream_.Finish(ToGrpc(is_known_.status()), sent_.get());
  } else if (const auto state = worker_.health_.StateOf(*is_known_); state != last_sent_) {
    last_sent_ = state;
    in_flight_ = true;
    stream_.Write(Serialized(state), sent_.get());
  } else if (is_ending) {
    in_flight_ = is_finishing_ = true;
    stream_.Finish({grpc::StatusCode::UNAVAILABLE, "the server is stopping"}, sent_.get());
  }
}

void HealthWatch::OnArrived(bool ok) {
  if (ok) {
    Listen(worker_);
    is_known_ = NamesKnownService(request_);
    request_.Clear();
  }
  // A call that never started is never reported as done.
  is_done_ |= !ok;
  OnSent(ok);
}

void HealthWatch::OnSent(bool ok) {
  in_flight_ = false;
  if (is_done_) {
    delete this;
  } else if (ok) {
    Send();
  }
}

void HealthWatch::OnDone(bool /*ok*/) {
  is_done_ = true;
  if (!in_flight_) delete this;
}

}  // namespace ringd
