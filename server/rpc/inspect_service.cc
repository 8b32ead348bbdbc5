#include "server/rpc/inspect_service.h"

#include "ringd/v1/inspect.pb.h"
#include "server/lookup/inspector.h"
#include "server/rpc/sync_service.h"

namespace ringd {
namespace {

class InspectService final : public SyncService {
 public:
  InspectService(const Backend& backend, InFlight& in_flight) : SyncService(backend, in_flight) {
    const auto answer = [this](const auto& request) {
      return inspector_.Answer(*backend_.registry.catalog(), request);
    };
    AddQuery<v1::ExplainKeyRequest>(answer);
    AddQuery<v1::GetCircleRequest>(answer);
  }

 private:
  Inspector inspector_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeInspectService(const Backend& backend, InFlight& in_flight) {
  return std::make_unique<InspectService>(backend, in_flight);
}

}  // namespace ringd
