#include "server/rpc/admission.h"

#include <grpc/grpc_security.h>
#include <grpcpp/security/server_credentials.h>

#include "base/text.h"
#include "net/grpc_conversions.h"
#include "net/server_tls.h"

namespace ringd {
namespace {

// gRPC's own file watcher would take up a certificate whose key has not been written yet. Its C
// interface can instead ask, at each handshake, for what has been checked here.
class CertificateFetcher {
 public:
  explicit CertificateFetcher(const ServerTls& tls) : tls_(tls) {}

  grpc_server_credentials* NewCredentials(bool needs_certificate) {
    return grpc_ssl_server_credentials_create_with_options(
        grpc_ssl_server_credentials_create_options_using_config_fetcher(
            needs_certificate ? GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY
                              : GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE,
            Fetch, this));
  }

 private:
  static grpc_ssl_certificate_config_reload_status Fetch(
      void* fetcher, grpc_ssl_server_certificate_config** config) {
    CertificateFetcher& self = *static_cast<CertificateFetcher*>(fetcher);
    const std::lock_guard lock(self.mutex_);
    const std::shared_ptr<const Tls> before = self.given_;
    const Tls& tls = self.tls_.Refresh(self.given_);
    if (self.given_ == before) return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_UNCHANGED;
    const grpc_ssl_pem_key_cert_pair pair = {tls.key.c_str(), tls.cert.c_str()};
    // gRPC insists on some authority, even where it asks no client for a certificate.
    const std::string& authorities = tls.ca.empty() ? tls.cert : tls.ca;
    *config = grpc_ssl_server_certificate_config_create(authorities.c_str(), &pair, 1);
    return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_NEW;
  }

  const ServerTls& tls_;
  std::mutex mutex_;
  std::shared_ptr<const Tls> given_;
};

class FetchingCredentials final : private CertificateFetcher, public grpc::ServerCredentials {
 public:
#if __has_include(<grpc/credentials.h>)
  // Newer releases wrap the C object themselves.
  explicit FetchingCredentials(const Authorizer& authorizer)
      : CertificateFetcher(*authorizer.tls()),
        ServerCredentials(NewCredentials(authorizer.needs_certificate())) {}
#else
  explicit FetchingCredentials(const Authorizer& authorizer)
      : CertificateFetcher(*authorizer.tls()),
        core_(NewCredentials(authorizer.needs_certificate())) {}
  ~FetchingCredentials() override { grpc_server_credentials_release(core_); }

 private:
  // ringd sets none.
  void SetAuthMetadataProcessor(const std::shared_ptr<grpc::AuthMetadataProcessor>&) override {
    std::abort();
  }

  int AddPortToServer(const std::string& address, grpc_server* server) override {
    return grpc_server_add_http2_port(server, address.c_str(), core_);
  }

  grpc_server_credentials* const core_;
#endif
};

absl::string_view Metadata(const grpc::ServerContext& context, const char* name) {
  const auto found = context.client_metadata().find(name);
  if (found == context.client_metadata().end()) return "";
  return {found->second.data(), found->second.size()};
}

// Nothing for a call from within the process.
std::optional<std::string> CertifiedNameOf(const grpc::ServerContext& context) {
  const std::shared_ptr<const grpc::AuthContext> peer = context.auth_context();
  if (peer == nullptr) return std::nullopt;
  for (const char* property : {GRPC_X509_CN_PROPERTY_NAME, GRPC_X509_SAN_PROPERTY_NAME}) {
    for (const grpc::string_ref& name : peer->FindPropertyValues(property)) {
      if (!name.empty()) return std::string(name.data(), name.size());
    }
  }
  if (peer->FindPropertyValues(GRPC_X509_PEM_CERT_PROPERTY_NAME).empty()) return std::nullopt;
  return "";
}

}  // namespace

std::shared_ptr<grpc::ServerCredentials> PortCredentials(const Authorizer& authorizer) {
  if (authorizer.tls() == nullptr) return grpc::InsecureServerCredentials();
  return std::make_shared<FetchingCredentials>(authorizer);
}

absl::StatusOr<std::string> Admit(const Authorizer& authorizer, const grpc::ServerContext& context,
                                  absl::string_view method, absl::string_view ring) {
  Credentials credentials = {Metadata(context, "authorization")};
  if (authorizer.needs_certificate()) credentials.certified_name = CertifiedNameOf(context);
  RINGD_ASSIGN_OR_RETURN(Caller caller, authorizer.Admit(credentials, method, ring));
  if (!caller.name.empty()) return std::move(caller.name);
  const absl::string_view claimed = Metadata(context, "ringd-actor");
  return claimed.empty() ? PeerOf(context) : Printable(claimed.substr(0, 256));
}

absl::Status CheckAdmitted(const Authorizer& authorizer, const grpc::ServerContext& context,
                           absl::string_view method) {
  if (!authorizer.needs_token()) return absl::OkStatus();
  return authorizer.Admit({Metadata(context, "authorization")}, method).status();
}

}  // namespace ringd
