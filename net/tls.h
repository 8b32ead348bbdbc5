// Certificates and keys, read from PEM files and checked, for either end of a connection.

#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"

struct ssl_ctx_st;
struct ssl_st;

namespace ringd {

// Each is empty for none.
struct TlsFiles {
  // One's own certificate, followed by any intermediates, and its key.
  std::string cert;
  std::string key;
  // The authorities to trust for the other end's certificate.
  std::string ca;
};

struct Tls {
  // The files' text, for gRPC.
  std::string cert;
  std::string key;
  std::string ca;
  // The same, for OpenSSL.
  std::shared_ptr<ssl_ctx_st> context;
};

// An error names the file: one that is cut short or of another kind, a certificate that has
// expired, or a key that is not the certificate's.
absl::StatusOr<Tls> LoadTls(const TlsFiles& files);

// Asks for this host name or IP address, which the certificate must have if it is verified.
void ExpectServer(ssl_st* connection, const std::string& name);

}  // namespace ringd
