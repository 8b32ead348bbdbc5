#include "server/http/site_guard.h"

#include <arpa/inet.h>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "base/address.h"
#include "base/text.h"

namespace ringd {
namespace {

std::string NameIn(absl::string_view host) {
  return absl::AsciiStrToLower(absl::StripSuffix(SplitAddress(host).host, "."));
}

bool IsIpAddress(absl::string_view name) {
  const bool is_v6 = absl::ConsumePrefix(&name, "[") && absl::ConsumeSuffix(&name, "]");
  in6_addr ignored;
  return inet_pton(is_v6 ? AF_INET6 : AF_INET, std::string(name).c_str(), &ignored) == 1;
}

// Either scheme will do, since a proxy may have taken TLS off.
bool IsOriginOf(absl::string_view origin, absl::string_view host) {
  return (absl::ConsumePrefix(&origin, "http://") || absl::ConsumePrefix(&origin, "https://")) &&
         absl::EqualsIgnoreCase(origin, host);
}

}  // namespace

SiteGuard::SiteGuard(const std::vector<std::string>& names) : names_{"localhost"} {
  for (const std::string& name : names) names_.insert(NameIn(name));
}

bool SiteGuard::IsOurs(const std::string& name) const {
  return IsIpAddress(name) || names_.contains(name) || names_.contains("*");
}

absl::Status SiteGuard::Check(const HttpRequest& request) const {
  // Every browser sends one, but some HTTP/1.0 tools do not.
  const std::string host = request.Header("host");
  if (!host.empty() && !IsOurs(NameIn(host))) {
    return absl::PermissionDeniedError(
        absl::StrCat("this server does not go by the name ", Quote(NameIn(host)),
                     "; use its IP address, or allow the name with --http-host"));
  }
  if (request.headers.contains("origin") && !IsOriginOf(request.Header("origin"), host)) {
    return absl::PermissionDeniedError(absl::StrCat("a page from ", Quote(request.Header("origin")),
                                                    " may not call ", Quote(host)));
  }
  return absl::OkStatus();
}

}  // namespace ringd
