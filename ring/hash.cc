#include "ring/hash.h"

#include "ring/xxh3.h"

namespace ringd {

absl::Span<const Hash> AllHashes() {
  static constexpr Hash kHashes[] = {
      {kDefaultHash, Xxh3Top},
  };
  return kHashes;
}

const Hash* FindHash(absl::string_view name) {
  for (const Hash& hash : AllHashes()) {
    if (hash.name == name) return &hash;
  }
  return nullptr;
}

}  // namespace ringd
