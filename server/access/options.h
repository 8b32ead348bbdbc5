// Who may call ringd, and whom it may dial. Each is empty for none.

#pragma once

#include <string>

namespace ringd {

struct AccessOptions {
  std::string tls_cert;
  std::string tls_key;
  std::string tls_client_ca;
  std::string tokens;
  bool allow_unauthenticated = false;
  // See DialPolicy.
  std::string dial_only;
};

}  // namespace ringd
