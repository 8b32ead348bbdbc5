// Where health checks and flushes may connect. A value.

#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace ringd {

class DialPolicy {
 public:
  // Allows everything.
  DialPolicy() = default;

  // Allows only what `list` has, with commas between: a network such as "127.0.0.0/8", an IP
  // address, "unix" for any socket, "unix:/FOLDER" for those under it, or "none".
  static absl::StatusOr<DialPolicy> Parse(absl::string_view list);

  // `ip` is an address and not a name, which could stand for another by the time it is dialled.
  bool AllowsIp(absl::string_view ip) const;
  bool AllowsSocket(absl::string_view path) const;

 private:
  // As text of '0' and '1', after a digit for the family. A network is a prefix of its addresses.
  using Bits = std::string;
  static std::optional<Bits> ParseNetwork(absl::string_view text);

  bool is_limited_ = false;
  std::vector<Bits> networks_;
  // Each ends in a slash.
  std::vector<std::string> folders_;
};

}  // namespace ringd
