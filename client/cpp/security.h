// How a client proves itself to ringd, and ringd to it.

#pragma once

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "net/tls.h"

namespace ringd {

// Each is empty for none.
struct Security {
  // The first of these two that is given is used.
  std::string token;
  std::string token_file;
  // Any of the three files also turns TLS on. With no CA, the system's are trusted.
  bool tls = false;
  std::string tls_ca;
  std::string tls_cert;
  std::string tls_key;
};

// Fills what is not given from RINGD_TOKEN, RINGD_TOKEN_FILE, RINGD_TLS_CA, RINGD_TLS_CERT and
// RINGD_TLS_KEY.
Security WithEnvironment(Security given);

// What the files hold now.
struct Secrets {
  std::string token;
  // Nothing for a plain connection.
  std::optional<Tls> tls;
};

// Fails with UNAUTHENTICATED, and names the file at fault.
absl::StatusOr<Secrets> ReadSecrets(const Security& security);

}  // namespace ringd
