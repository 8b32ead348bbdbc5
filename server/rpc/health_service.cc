#include "server/rpc/health_service.h"

namespace ringd {

using Response = health::HealthCheckResponse;

grpc::Status HealthService::Check(grpc::ServerContext* /*context*/,
                                  const health::HealthCheckRequest* request, Response* response) {
  response->set_status(StateOf(request->service()));
  if (response->status() != Response::SERVICE_UNKNOWN) return grpc::Status::OK;
  return {grpc::StatusCode::NOT_FOUND, "there is no such service"};
}

HealthService::State HealthService::StateOf(const std::string& service) const {
  if (!service.empty() && service != "ringd.v1.LookupService" &&
      service != "ringd.v1.AdminService" && service != "ringd.v1.InspectService") {
    return Response::SERVICE_UNKNOWN;
  }
  return is_serving_ ? Response::SERVING : Response::NOT_SERVING;
}

HealthWatch::HealthWatch(Worker& worker)
    : worker_(worker), place_(worker.health_watches_.insert(worker.health_watches_.end(), this)) {
  ++worker_.calls_;
  context_.AsyncNotifyWhenDone(done_.get());
  worker_.health_.RequestWatch(&context_, &request_, &stream_, worker_.queue_.get(),
                               worker_.queue_.get(), arrived_.get());
}

HealthWatch::~HealthWatch() {
  --worker_.calls_;
  worker_.health_watches_.erase(place_);
}

void HealthWatch::Send() {
  if (in_flight_ || is_finishing_) return;
  // Read first, so that the last state is sent before the end.
  const bool is_ending = worker_.ending_streams_;
  if (const auto state = worker_.health_.StateOf(request_.service()); state != last_sent_) {
    last_sent_ = state;
    Response response;
    response.set_status(state);
    in_flight_ = true;
    stream_.Write(response, sent_.get());
  } else if (is_ending) {
    in_flight_ = is_finishing_ = true;
    stream_.Finish({grpc::StatusCode::UNAVAILABLE, "the server is stopping"}, sent_.get());
  }
}

void HealthWatch::OnArrived(bool ok) {
  if (ok) Listen(worker_);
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
