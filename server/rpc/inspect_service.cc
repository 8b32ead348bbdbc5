#include "server/rpc/inspect_service.h"

#include "base/status.h"
#include "net/grpc_conversions.h"
#include "ringd/v1/inspect.grpc.pb.h"
#include "server/lookup/inspector.h"
#include "server/rpc/admission.h"

namespace ringd {
namespace {

class InspectService final : public v1::InspectService::Service {
 public:
  explicit InspectService(const Backend& backend) : backend_(backend) {}

  grpc::Status ExplainKey(grpc::ServerContext* context, const v1::ExplainKeyRequest* request,
                          v1::ExplainKeyResponse* response) override {
    return Serve("ExplainKey", *context, *request, *response);
  }

  grpc::Status GetCircle(grpc::ServerContext* context, const v1::GetCircleRequest* request,
                         v1::GetCircleResponse* response) override {
    return Serve("GetCircle", *context, *request, *response);
  }

 private:
  template <typename Request, typename Response>
  grpc::Status Serve(const std::string& method, const grpc::ServerContext& context,
                     const Request& request, Response& response) {
    const Clock& clock = backend_.registry.clock();
    const absl::Duration start = clock.Elapsed();
    const std::shared_ptr<const Catalog> catalog = backend_.registry.catalog();
    const absl::Status status = [&] {
      RINGD_RETURN_IF_ERROR(CheckAdmitted(backend_.authorizer, context, method));
      RINGD_ASSIGN_OR_RETURN(response, inspector_.Answer(*catalog, request));
      return absl::OkStatus();
    }();
    Counters& counters = catalog->CountersOf(catalog->Find(request.ring()));
    counters.Method(method).Record(status.code(), clock.Elapsed() - start);
    return ToGrpc(status);
  }

  const Backend backend_;
  Inspector inspector_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeInspectService(const Backend& backend) {
  return std::make_unique<InspectService>(backend);
}

}  // namespace ringd
