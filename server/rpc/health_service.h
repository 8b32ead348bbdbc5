// The standard gRPC health service.
//
// gRPC has one built in, but it starts threads that poll every socket of the process. They then
// read most requests and must wake a worker for each, which costs a lookup a quarter of its time.

#pragma once

#include <atomic>
#include <list>
#include <optional>

#include "net/health.pb.h"
#include "server/rpc/worker.h"

namespace ringd {

namespace health = grpc::health::v1;

// Its messages travel as bytes, since anyone may call it and a request must be sized before it is
// parsed. Thread-safe.
class HealthService final : public grpc::Service {
 public:
  using State = health::HealthCheckResponse::ServingStatus;

  HealthService();

  void RequestWatch(grpc::ServerContext* context, grpc::ByteBuffer* request,
                    grpc::ServerAsyncWriter<grpc::ByteBuffer>* stream,
                    grpc::ServerCompletionQueue* queue, void* tag);

  State StateOf(bool is_known) const;
  void StopServing() { is_serving_ = false; }

 private:
  std::atomic<bool> is_serving_ = true;
};

// One call of Health.Watch. Owns itself, lives on its worker's thread, and goes once gRPC has said
// that it is done and nothing is in flight.
class HealthWatch final {
 public:
  // Waits for the next caller.
  static void Listen(Worker& worker) { new HealthWatch(worker); }

  // Sends the state if it has changed, and then ends the call if the server is stopping.
  void Send();

 private:
  explicit HealthWatch(Worker& worker);
  ~HealthWatch();

  void OnArrived(bool ok);
  void OnSent(bool ok);
  void OnDone(bool ok);

  Worker& worker_;
  const std::list<HealthWatch*>::iterator place_;
  grpc::ServerContext context_;
  grpc::ByteBuffer request_;
  grpc::ServerAsyncWriter<grpc::ByteBuffer> stream_{&context_};
  MethodTag<HealthWatch> arrived_{this, &HealthWatch::OnArrived};
  MethodTag<HealthWatch> sent_{this, &HealthWatch::OnSent};
  MethodTag<HealthWatch> done_{this, &HealthWatch::OnDone};

  // Whether the request names a service of this server.
  absl::StatusOr<bool> is_known_;
  std::optional<HealthService::State> last_sent_;
  bool in_flight_ = true;
  bool is_finishing_ = false;
  bool is_done_ = false;
};

}  // namespace ringd
