#include "net/grpc_channel.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>
#include <grpcpp/security/tls_certificate_provider.h>
#include <grpcpp/security/tls_certificate_verifier.h>
#include <grpcpp/security/tls_credentials_options.h>

#include "absl/strings/ascii.h"

namespace ringd {
namespace {

grpc::ChannelArguments Arguments(int max_receive_bytes) {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(max_receive_bytes);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  // A shared connection would bring along the back-off of the channel that this one replaces.
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  return arguments;
}

std::string WithoutSpace(std::string text) {
  std::erase_if(text, absl::ascii_isspace);
  return text;
}

class PinVerifier final : public grpc::experimental::ExternalCertificateVerifier {
 public:
  using Request = grpc::experimental::TlsCustomVerificationCheckRequest;

  explicit PinVerifier(const std::string& pem) : pinned_(WithoutSpace(pem)) {}

  bool Verify(Request* request, std::function<void(grpc::Status)> /*later*/,
              grpc::Status* status) override {
    const grpc::string_ref pem = request->peer_cert();
    const std::string shown = WithoutSpace({pem.data(), pem.size()});
    const bool is_pinned = !shown.empty() && pinned_.find(shown) != std::string::npos;
    *status = is_pinned ? grpc::Status::OK
                        : grpc::Status(grpc::UNAUTHENTICATED, "it has another certificate");
    return true;
  }

  void Cancel(Request* /*request*/) override {}

 private:
  const std::string pinned_;
};

}  // namespace

std::shared_ptr<grpc::Channel> OpenChannel(const std::string& target, const std::optional<Tls>& tls,
                                           int max_receive_bytes, const std::string& server_name) {
  grpc::ChannelArguments arguments = Arguments(max_receive_bytes);
  if (tls && !server_name.empty()) arguments.SetSslTargetNameOverride(server_name);
  const auto credentials = tls ? grpc::SslCredentials({tls->ca, tls->key, tls->cert})
                               : grpc::InsecureChannelCredentials();
  return grpc::CreateCustomChannel(target, credentials, arguments);
}

std::shared_ptr<grpc::Channel> OpenPinnedChannel(const std::string& target, const std::string& pem,
                                                 const Tls& own) {
  namespace tls = grpc::experimental;
  tls::TlsChannelCredentialsOptions options;
  options.set_certificate_provider(std::make_shared<tls::StaticDataCertificateProvider>(
      pem, std::vector<tls::IdentityKeyCertPair>{{own.key, own.cert}}));
  options.watch_root_certs();
  options.watch_identity_key_cert_pairs();
  options.set_verify_server_certs(false);
  options.set_check_call_host(false);
  // NOLINTNEXTLINE(clang-analyzer-cplusplus.NewDeleteLeaks): gRPC deletes the verifier.
  options.set_certificate_verifier(tls::ExternalCertificateVerifier::Create<PinVerifier>(pem));
  return grpc::CreateCustomChannel(target, tls::TlsCredentials(options), Arguments(-1));
}

}  // namespace ringd
