// How to reach etcd.

#pragma once

#include <string>

#include "net/tls.h"

namespace ringd {

struct EtcdOptions {
  // HOST:PORT, with commas between several.
  std::string endpoints;
  // Before every key.
  std::string prefix = "/ringd/";
  // With none of these there is no TLS.
  TlsFiles tls;
};

}  // namespace ringd
