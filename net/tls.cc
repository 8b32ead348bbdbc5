#include "net/tls.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/ssl.h>

#include <vector>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "base/read_file.h"
#include "base/status.h"
#include "base/text_file.h"
#include "net/ip_address.h"

namespace ringd {
namespace {

template <typename T>
using Owned = std::unique_ptr<T, void (*)(T*)>;

absl::Status Wrong(const std::string& path, absl::string_view what) {
  return absl::FailedPreconditionError(absl::StrCat(path, ": ", what));
}

std::string LastReason() {
  const char* const reason = ERR_reason_error_string(ERR_peek_last_error());
  return reason != nullptr ? reason : "OpenSSL refuses it";
}

Owned<BIO> Reader(const std::string& text) {
  return {BIO_new_mem_buf(text.data(), static_cast<int>(text.size())), BIO_free_all};
}

// OpenSSL would otherwise ask on the terminal.
int NoPassphrase(char*, int, int, void*) { return -1; }

absl::StatusOr<std::vector<Owned<X509>>> ParseCertificates(const std::string& path,
                                                           const std::string& text) {
  std::vector<Owned<X509>> certificates;
  const Owned<BIO> reader = Reader(text);
  while (X509* const next = PEM_read_bio_X509_AUX(reader.get(), nullptr, NoPassphrase, nullptr)) {
    certificates.emplace_back(next, X509_free);
  }
  if (ERR_GET_REASON(ERR_peek_last_error()) != PEM_R_NO_START_LINE) {
    return Wrong(path, "a certificate is damaged or cut short");
  }
  if (certificates.empty()) return Wrong(path, "it holds no certificate in PEM form");
  return certificates;
}

absl::Status LoadIdentity(const TlsFiles& files, Tls& tls) {
  if (files.key.empty()) return Wrong(files.cert, "a certificate needs its key");
  if (files.cert.empty()) return Wrong(files.key, "a key needs its certificate");
  RINGD_ASSIGN_OR_RETURN(tls.cert, ReadTextFile(files.cert, "certificate"));
  RINGD_ASSIGN_OR_RETURN(tls.key, ReadTextFile(files.key, "key"));
  RINGD_ASSIGN_OR_RETURN(const auto chain, ParseCertificates(files.cert, tls.cert));
  X509* const own = chain.front().get();
  if (X509_cmp_current_time(X509_get0_notAfter(own)) < 0) {
    return Wrong(files.cert, "the certificate has expired");
  }
  const Owned<EVP_PKEY> key(
      PEM_read_bio_PrivateKey(Reader(tls.key).get(), nullptr, NoPassphrase, nullptr),
      EVP_PKEY_free);
  if (key == nullptr) {
    return Wrong(files.key, absl::StrContains(tls.key, "ENCRYPTED")
                                ? "the key must not have a passphrase"
                                : "it holds no whole private key in PEM form");
  }
  if (X509_check_private_key(own, key.get()) != 1) {
    return Wrong(files.key, "it is not the key of the certificate in " + files.cert);
  }
  SSL_CTX* const context = tls.context.get();
  bool is_taken =
      SSL_CTX_use_certificate(context, own) == 1 && SSL_CTX_use_PrivateKey(context, key.get()) == 1;
  for (size_t i = 1; is_taken && i < chain.size(); ++i) {
    is_taken = SSL_CTX_add1_chain_cert(context, chain[i].get()) == 1;
  }
  return is_taken ? absl::OkStatus() : Wrong(files.cert, LastReason());
}

absl::Status LoadAuthorities(const std::string& path, Tls& tls) {
  RINGD_ASSIGN_OR_RETURN(tls.ca, ReadTextFile(path, "certificate"));
  RINGD_ASSIGN_OR_RETURN(const auto authorities, ParseCertificates(path, tls.ca));
  for (const Owned<X509>& authority : authorities) {
    if (X509_STORE_add_cert(SSL_CTX_get_cert_store(tls.context.get()), authority.get()) != 1 ||
        SSL_CTX_add_client_CA(tls.context.get(), authority.get()) != 1) {
      return Wrong(path, LastReason());
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Tls> LoadTls(const TlsFiles& files) {
  // An error left behind would be blamed on this thread's next use of OpenSSL.
  const absl::Cleanup forget_errors = ERR_clear_error;
  Tls tls = {.context = {SSL_CTX_new(TLS_method()), SSL_CTX_free}};
  if (tls.context == nullptr) return absl::InternalError("cannot set up TLS: " + LastReason());
  if (!files.cert.empty() || !files.key.empty()) RINGD_RETURN_IF_ERROR(LoadIdentity(files, tls));
  if (!files.ca.empty()) RINGD_RETURN_IF_ERROR(LoadAuthorities(files.ca, tls));
  return tls;
}

void ExpectServer(ssl_st* connection, const std::string& name) {
  SSL_set1_host(connection, name.c_str());
  if (!IsIpAddress(name)) SSL_set_tlsext_host_name(connection, name.c_str());
}

}  // namespace ringd
