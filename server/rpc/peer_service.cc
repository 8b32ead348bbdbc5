#include "server/rpc/peer_service.h"

#include "net/grpc_conversions.h"
#include "server/cluster/peer_message.grpc.pb.h"

namespace ringd {
namespace {

class PeerService final : public peer::PeerService::Service {
 public:
  explicit PeerService(PeerTransport& transport) : transport_(transport) {}

  grpc::Status Exchange(grpc::ServerContext* context, const peer::Envelope* request,
                        peer::Envelope* response) override {
    const auto found = context->client_metadata().find(kPeerSecretMetadata);
    const absl::string_view secret =
        found != context->client_metadata().end()
            ? absl::string_view(found->second.data(), found->second.size())
            : "";
    absl::StatusOr<std::string> reply = transport_.Receive(secret, request->message());
    if (reply.ok()) response->set_message(std::move(*reply));
    return ToGrpc(reply.status());
  }

 private:
  PeerTransport& transport_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakePeerService(PeerTransport& transport) {
  return std::make_unique<PeerService>(transport);
}

}  // namespace ringd
