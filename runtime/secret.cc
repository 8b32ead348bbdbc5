#include "runtime/secret.h"

#include <openssl/crypto.h>
#include <openssl/sha.h>

#include <array>
#include <cstdlib>
#include <fstream>
#include <system_error>

#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "ring/text.h"

namespace ringd {
namespace {

std::array<unsigned char, SHA256_DIGEST_LENGTH> Digest(absl::string_view text) {
  std::array<unsigned char, SHA256_DIGEST_LENGTH> digest;
  SHA256(reinterpret_cast<const unsigned char*>(text.data()), text.size(), digest.data());
  return digest;
}

}  // namespace

absl::StatusOr<std::string> ReadSecret(const std::string& file, const std::string& variable) {
  if (file.empty()) {
    const char* const value = std::getenv(variable.c_str());
    return value != nullptr ? value : "";
  }
  std::ifstream stream(file);
  if (!stream) {
    return absl::FailedPreconditionError(
        absl::StrCat("cannot read ", file, ": ", std::generic_category().message(errno)));
  }
  std::string line;
  std::getline(stream, line);
  const absl::string_view secret = absl::StripSuffix(WithoutByteOrderMark(line), "\r");
  if (secret.empty())
    return absl::FailedPreconditionError(absl::StrCat(file, ":1: the line is empty"));
  return std::string(secret);
}

// By their digests, so that not even the length shows.
bool SameSecret(absl::string_view given, absl::string_view expected) {
  return CRYPTO_memcmp(Digest(given).data(), Digest(expected).data(), SHA256_DIGEST_LENGTH) == 0;
}

}  // namespace ringd
