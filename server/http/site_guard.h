// Keeps other sites' pages away from the HTTP port, which a browser can reach even on loopback.
//
// A page that calls the port by its address gives itself away by `Origin`. One whose own name has
// been made to resolve here (DNS rebinding) has the right origin, but gives itself away by `Host`.
// Nobody else's DNS decides where an IP address or localhost leads, so those always pass.

#pragma once

#include <set>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "net/http_server.h"

namespace ringd {

class SiteGuard {
 public:
  // The further names that the server goes by, where "*" stands for any. Ports are ignored.
  explicit SiteGuard(const std::vector<std::string>& names);

  // PERMISSION_DENIED for a request that may come from another site's page.
  absl::Status Check(const HttpRequest& request) const;

 private:
  bool IsOurs(const std::string& name) const;

  std::set<std::string> names_;
};

}  // namespace ringd
