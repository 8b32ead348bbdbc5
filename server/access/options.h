// Who may call ringd, and whom it may dial.

#pragma once

#include <string>

#include "server/access/dial_policy.h"

namespace ringd {

struct AccessOptions {
  // Files. Each is empty for none.
  std::string tls_cert;
  std::string tls_key;
  std::string tls_client_ca;
  std::string tokens;
  bool allow_unauthenticated = false;
  DialPolicy dial_only;
};

}  // namespace ringd
