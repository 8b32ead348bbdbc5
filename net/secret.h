// Passwords and tokens.

#pragma once

#include <array>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace ringd {

// The first line of `file`, which must not be empty. With no file, the variable, or else "".
absl::StatusOr<std::string> ReadSecret(const std::string& file, const std::string& variable = "");

// 256 random bits, in hexadecimal.
std::string NewSecret();

// SHA-256. Comparing digests, or finding one in a table, says nothing of the secret behind them.
using SecretDigest = std::array<unsigned char, 32>;
SecretDigest DigestOf(absl::string_view secret);

// Takes a time that says nothing of where the two differ.
bool SameSecret(absl::string_view given, absl::string_view expected);

}  // namespace ringd
