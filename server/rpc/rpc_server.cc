#include "server/rpc/rpc_server.h"

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include "ring/status.h"
#include "server/rpc/admin_service.h"
#include "server/rpc/health_service.h"
#include "server/rpc/settings.h"
#include "server/rpc/worker.h"

namespace ringd {
namespace {

constexpr auto kLongestShutdown = std::chrono::seconds(20);

class RunningServer final : public RpcServer {
 public:
  explicit RunningServer(Registry& registry) : admin_(MakeAdminService(registry)) {}

  absl::Status Open(const std::string& address, int threads, Registry& registry,
                    Subscribers& subscribers) {
    grpc::reflection::InitProtoReflectionServerBuilderPlugin();
    grpc::ServerBuilder builder;
    ApplyServerSettings(builder);
    builder.AddListeningPort(address, grpc::InsecureServerCredentials(), &port_);
    builder.RegisterService(&lookup_);
    builder.RegisterService(&health_);
    builder.RegisterService(admin_.get());
    for (int i = 0; i < threads; ++i) {
      workers_.push_back(std::make_unique<Worker>(lookup_, health_, builder.AddCompletionQueue(),
                                                  registry, subscribers));
    }
    registry.OnPublish([this] {
      for (const auto& worker : workers_) worker->Wake();
    });
    server_ = builder.BuildAndStart();
    if (server_ == nullptr) {
      return absl::UnavailableError(
          absl::StrCat("cannot listen on ", address, ": it is in use, or not of this machine"));
    }
    for (const auto& worker : workers_) worker->Start();
    return absl::OkStatus();
  }

  ~RunningServer() override {
    if (server_ == nullptr) return;
    health_.StopServing();
    for (const auto& worker : workers_) worker->EndStreams();
    server_->Shutdown(std::chrono::system_clock::now() + kLongestShutdown);
    for (const auto& worker : workers_) worker->Join();
  }

  int port() const override { return port_; }

 private:
  RawLookupService lookup_;
  HealthService health_;
  std::unique_ptr<grpc::Service> admin_;
  std::vector<std::unique_ptr<Worker>> workers_;
  std::unique_ptr<grpc::Server> server_;
  int port_ = 0;
};

}  // namespace

absl::StatusOr<std::unique_ptr<RpcServer>> RpcServer::Start(const std::string& address, int threads,
                                                            Registry& registry,
                                                            Subscribers& subscribers) {
  auto server = std::make_unique<RunningServer>(registry);
  RINGD_RETURN_IF_ERROR(server->Open(address, threads, registry, subscribers));
  return server;
}

}  // namespace ringd
