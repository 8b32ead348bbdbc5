// A server's certificate and the authorities of its clients, kept up with their files.

#pragma once

#include <memory>
#include <optional>
#include <string>

#include "base/reloaded.h"
#include "net/tls.h"

struct ssl_st;

namespace ringd {

using ServerTls = Reloaded<Tls>;

// With `files.ca`, the context verifies a client's certificate but lets in a client that has none.
absl::StatusOr<std::unique_ptr<ServerTls>> OpenServerTls(const TlsFiles& files);

// What the client's verified certificate calls it: its common name, or else its first alternative
// name, or else "". Nothing if it showed none.
std::optional<std::string> CertifiedName(const ssl_st& connection);

}  // namespace ringd
