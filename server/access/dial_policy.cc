#include "server/access/dial_policy.h"

#include <arpa/inet.h>

#include <bitset>

#include "absl/algorithm/container.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "base/text.h"

namespace ringd {
namespace {

bool StartsWithAny(absl::string_view text, const std::vector<std::string>& prefixes) {
  return absl::c_any_of(prefixes, [&](auto& prefix) { return absl::StartsWith(text, prefix); });
}

}  // namespace

std::optional<DialPolicy::Bits> DialPolicy::ParseNetwork(absl::string_view text) {
  const std::vector<std::string> parts = absl::StrSplit(text, absl::MaxSplits('/', 1));
  const bool is_v6 = absl::StrContains(parts[0], ':');
  unsigned char bytes[16];
  if (inet_pton(is_v6 ? AF_INET6 : AF_INET, parts[0].c_str(), bytes) != 1) return std::nullopt;
  const uint64_t width = is_v6 ? 128 : 32;
  const std::optional<uint64_t> length = parts.size() == 1 ? width : ParseWholeNumber(parts[1]);
  if (!length || *length > width) return std::nullopt;
  Bits bits;
  for (size_t i = 0; i < width / 8; ++i) bits += std::bitset<8>(bytes[i]).to_string();
  bits.resize(*length);
  // ::ffff:127.0.0.1 leads where 127.0.0.1 does.
  const bool is_mapped = bits.starts_with(Bits(80, '0') + Bits(16, '1'));
  return absl::StrCat(is_v6 && !is_mapped ? "6" : "4", bits.substr(is_mapped ? 96 : 0));
}

absl::StatusOr<DialPolicy> DialPolicy::Parse(absl::string_view list) {
  DialPolicy policy;
  for (absl::string_view item : absl::StrSplit(list, absl::ByAnyChar(", "), absl::SkipEmpty())) {
    policy.is_limited_ = true;
    if (const std::optional<Bits> network = ParseNetwork(item)) {
      policy.networks_.push_back(*network);
    } else if (item == "unix" || absl::StartsWith(item, "unix:/")) {
      item.remove_prefix(std::min(item.size(), sizeof("unix:") - 1));
      policy.folders_.push_back(absl::StrCat(absl::StripSuffix(item, "/"), "/"));
    } else if (item != "none") {
      return absl::InvalidArgumentError(
          absl::StrCat(Quote(item), " is not ADDRESS/BITS, unix, unix:/FOLDER or none"));
    }
  }
  if (!policy.is_limited_) return absl::InvalidArgumentError("no network is given");
  return policy;
}

bool DialPolicy::AllowsIp(absl::string_view ip) const {
  if (!is_limited_) return true;
  // Without the interface of a link-local address.
  const std::optional<Bits> bits = ParseNetwork(ip.substr(0, ip.find('%')));
  return bits && StartsWithAny(*bits, networks_);
}

bool DialPolicy::AllowsSocket(absl::string_view path) const {
  if (!is_limited_) return true;
  // Either could lead out of the folder: gRPC decodes percent signs.
  if (absl::StrContains(path, "/../") || absl::StrContains(path, '%')) return false;
  return StartsWithAny(path, folders_);
}

}  // namespace ringd
