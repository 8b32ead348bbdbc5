#include "client/cpp/security.h"

#include <algorithm>
#include <cstdlib>

#include "absl/strings/ascii.h"
#include "base/read_file.h"
#include "base/status.h"
#include "base/text_file.h"
#include "net/tls.h"

namespace ringd {
namespace {

void Fill(std::string& value, const char* variable) {
  const char* const set = std::getenv(variable);
  if (value.empty() && set != nullptr) value = set;
}

absl::StatusOr<std::string> ReadToken(const Security& security) {
  std::string token = security.token;
  if (token.empty()) {
    if (security.token_file.empty()) return token;
    RINGD_ASSIGN_OR_RETURN(token, ReadTextFile(security.token_file, "token file"));
  }
  absl::StripAsciiWhitespace(&token);
  // gRPC would stop the program over any other character.
  if (!token.empty() && std::all_of(token.begin(), token.end(), absl::ascii_isgraph)) return token;
  return absl::InvalidArgumentError(
      security.token.empty()
          ? security.token_file + ": it must hold only the token, as one word of printable ASCII"
          : "the token must be one word of printable ASCII");
}

absl::StatusOr<Secrets> Read(const Security& security) {
  Secrets secrets;
  RINGD_ASSIGN_OR_RETURN(secrets.token, ReadToken(security));
  if (security.tls || !(security.tls_ca + security.tls_cert + security.tls_key).empty()) {
    RINGD_ASSIGN_OR_RETURN(secrets.tls,
                           LoadTls({security.tls_cert, security.tls_key, security.tls_ca}));
  }
  return secrets;
}

}  // namespace

Security WithEnvironment(Security given) {
  if (given.token.empty() && given.token_file.empty()) {
    Fill(given.token, "RINGD_TOKEN");
    Fill(given.token_file, "RINGD_TOKEN_FILE");
  }
  Fill(given.tls_ca, "RINGD_TLS_CA");
  Fill(given.tls_cert, "RINGD_TLS_CERT");
  Fill(given.tls_key, "RINGD_TLS_KEY");
  return given;
}

absl::StatusOr<Secrets> ReadSecrets(const Security& security) {
  absl::StatusOr<Secrets> secrets = Read(security);
  if (secrets.ok()) return secrets;
  return absl::UnauthenticatedError(secrets.status().message());
}

}  // namespace ringd
