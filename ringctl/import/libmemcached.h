// What decides placement in a libmemcached client, such as PHP's Memcached object.

#pragma once

#include <string>

#include "ringctl/import/draft.h"

namespace ringd {

// Memcached's constants. HASH_HSIEH is left out, since libmemcached is built without it by default.
inline constexpr Synonym kLibmemcachedHashes[] = {{"HASH_DEFAULT", "one-at-a-time-signed"},
                                                  {"HASH_MD5", "md5"},
                                                  {"HASH_CRC", "crc32-15"},
                                                  {"HASH_FNV1_64", "fnv1-64-signed"},
                                                  {"HASH_FNV1A_64", "fnv1a-64-signed"},
                                                  {"HASH_FNV1_32", "fnv1-32-signed"},
                                                  {"HASH_FNV1A_32", "fnv1a-32-signed"},
                                                  {"HASH_MURMUR", "murmur2"}};

struct Libmemcached {
  enum class Points {
    // The remainder rule.
    kNone,
    // 100 a server, whatever its weight.
    kEven,
    // kEven, until a server is added whose weight is above 1.
    kByServers,
    // Ketama's.
    kWeighted,
  };

  // What OPT_LIBKETAMA_COMPATIBLE does in PHP.
  void SetKetama(bool on) {
    points = on ? Points::kWeighted : Points::kNone;
    hash = on ? "md5" : "one-at-a-time-signed";
  }

  // Sets the profile, options and failover of a draft that has its servers.
  void Describe(Draft& draft) const;

  Points points = Points::kNone;
  // By ringd's name.
  std::string hash = "one-at-a-time-signed";
  bool removes_failed = false;
  bool sorts_hosts = false;
};

// The address whose short form is the label that addServers or session.save_path gives a server.
// They give a socket port 0, and the label has it.
std::string LibmemcachedAddress(absl::string_view host, uint64_t port);

}  // namespace ringd
