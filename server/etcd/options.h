// How to reach etcd.

#pragma once

#include <string>

namespace ringd {

struct EtcdOptions {
  // HOST:PORT, with commas between several.
  std::string endpoints;
  // Before every key.
  std::string prefix = "/ringd/";
  // PEM files. Any of them turns TLS on.
  std::string ca_file;
  std::string cert_file;
  std::string key_file;
};

}  // namespace ringd
