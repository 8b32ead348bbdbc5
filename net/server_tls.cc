#include "net/server_tls.h"

#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include "absl/cleanup/cleanup.h"

namespace ringd {
namespace {

std::string TextOf(const ASN1_STRING* string) {
  unsigned char* bytes = nullptr;
  const int size = ASN1_STRING_to_UTF8(&bytes, string);
  const absl::Cleanup release = [bytes] { OPENSSL_free(bytes); };
  return size > 0 ? std::string(reinterpret_cast<const char*>(bytes), size) : "";
}

}  // namespace

absl::StatusOr<std::unique_ptr<ServerTls>> OpenServerTls(const TlsFiles& files) {
  return ServerTls::Open({files.cert, files.key, files.ca}, [files]() -> absl::StatusOr<Tls> {
    RINGD_ASSIGN_OR_RETURN(Tls tls, LoadTls(files));
    SSL_CTX* const context = tls.context.get();
    SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
    // No session is resumed, so every connection's certificate is verified afresh.
    SSL_CTX_set_options(context, SSL_OP_NO_TICKET | SSL_OP_NO_RENEGOTIATION);
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_num_tickets(context, 0);
    if (!files.ca.empty()) SSL_CTX_set_verify(context, SSL_VERIFY_PEER, nullptr);
    return tls;
  });
}

std::optional<std::string> CertifiedName(const SSL& connection) {
  const X509* const certificate = SSL_get0_peer_certificate(&connection);
  if (certificate == nullptr || SSL_get_verify_result(&connection) != X509_V_OK) {
    return std::nullopt;
  }
  const X509_NAME* const subject = X509_get_subject_name(certificate);
  if (const int at = X509_NAME_get_index_by_NID(subject, NID_commonName, -1); at >= 0) {
    return TextOf(X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, at)));
  }
  auto* const names = static_cast<GENERAL_NAMES*>(
      X509_get_ext_d2i(certificate, NID_subject_alt_name, nullptr, nullptr));
  const absl::Cleanup release = [names] { GENERAL_NAMES_free(names); };
  for (int i = 0; i < sk_GENERAL_NAME_num(names); ++i) {
    const GENERAL_NAME& name = *sk_GENERAL_NAME_value(names, i);
    if (name.type == GEN_DNS || name.type == GEN_URI || name.type == GEN_EMAIL) {
      return TextOf(name.d.ia5);
    }
  }
  return "";
}

}  // namespace ringd
