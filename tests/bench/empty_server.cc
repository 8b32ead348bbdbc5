// The peer of ringd's lookups: gRPC's generated completion-queue API under ringd's settings, with
// handlers that parse the request and send an empty reply.

#include <grpcpp/server.h>

#include <deque>
#include <optional>
#include <thread>

#include "ringd/v1/lookup.grpc.pb.h"
#include "server/rpc/settings.h"
#include "tests/bench/measuring.h"

namespace ringd::bench {
namespace {

using Service = v1::LookupService::WithAsyncMethod_Lookup<
    v1::LookupService::WithAsyncMethod_BatchLookup<v1::LookupService::Service>>;

class Call {
 public:
  virtual ~Call() = default;
  virtual void Proceed() = 0;
};

// Listens, answers, and listens again. Its request is reused, so parsing allocates nothing.
template <typename Request, typename Response, auto kListen>
class EmptyCall final : public Call {
 public:
  EmptyCall(Service& service, grpc::ServerCompletionQueue& queue)
      : service_(service), queue_(queue) {
    Listen();
  }

  void Proceed() override {
    if (!is_listening_) return Listen();
    is_listening_ = false;
    responder_->Finish(response_, grpc::Status::OK, this);
  }

 private:
  void Listen() {
    is_listening_ = true;
    responder_.reset();
    context_.emplace();
    responder_.emplace(&*context_);
    (service_.*kListen)(&*context_, &request_, &*responder_, &queue_, &queue_, this);
  }

  Service& service_;
  grpc::ServerCompletionQueue& queue_;
  std::optional<grpc::ServerContext> context_;
  std::optional<grpc::ServerAsyncResponseWriter<Response>> responder_;
  Request request_;
  const Response response_;
  bool is_listening_ = false;
};

void Serve(Service& service, grpc::ServerCompletionQueue& queue, int listening) {
  std::deque<EmptyCall<v1::LookupRequest, v1::LookupResponse, &Service::RequestLookup>> lookups;
  std::deque<
      EmptyCall<v1::BatchLookupRequest, v1::BatchLookupResponse, &Service::RequestBatchLookup>>
      batches;
  for (int i = 0; i < listening; ++i) {
    lookups.emplace_back(service, queue);
    batches.emplace_back(service, queue);
  }
  void* tag = nullptr;
  bool ok = false;
  while (queue.Next(&tag, &ok)) static_cast<Call*>(tag)->Proceed();
}

void Run(const std::string& address, int threads, int listening) {
  Service service;
  grpc::ServerBuilder builder;
  ApplyServerSettings(builder);
  builder.AddListeningPort(address, grpc::InsecureServerCredentials());
  builder.RegisterService(&service);
  std::vector<std::unique_ptr<grpc::ServerCompletionQueue>> queues(threads);
  for (auto& queue : queues) queue = builder.AddCompletionQueue();
  const std::unique_ptr<grpc::Server> server = builder.BuildAndStart();
  Require(server != nullptr, "cannot listen");
  for (auto& queue : queues) {
    std::thread(Serve, std::ref(service), std::ref(*queue), listening).detach();
  }
  server->Wait();
}

}  // namespace
}  // namespace ringd::bench

int main(int argc, char** argv) {
  using ringd::bench::Number;
  ringd::bench::Require(argc == 4, "usage: empty_server IP:PORT THREADS CALLS_LISTENING_ON_EACH");
  ringd::bench::Run(argv[1], Number(argv[2]), Number(argv[3]));
}
