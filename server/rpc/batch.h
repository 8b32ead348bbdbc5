// The writes of one Apply or Restore.

#pragma once

#include <set>
#include <vector>

#include "absl/strings/str_cat.h"
#include "base/text.h"
#include "ring/hash/xxh3.h"
#include "server/registry/write.h"
#include "server/store/shape.h"

namespace ringd {

// Writes on the same terms, with the routers after the rings that they need.
class Batch {
 public:
  explicit Batch(Terms terms) : terms_(std::move(terms)) {}

  void AddRing(const v1::Ring& ring, Propose propose) { Add(rings_, ring, std::move(propose)); }
  void AddRouter(const v1::Router& router, Propose propose) {
    Add(routers_, router, std::move(propose));
  }

  absl::StatusOr<std::vector<Write>> Writes() && {
    std::move(routers_.begin(), routers_.end(), std::back_inserter(rings_));
    std::set<absl::string_view> names;
    for (const Write& write : rings_) {
      if (names.insert(write.name).second) continue;
      return absl::InvalidArgumentError(absl::StrCat(Quote(write.name), " is listed twice"));
    }
    return std::move(rings_);
  }

 private:
  template <typename Spec>
  void Add(std::vector<Write>& writes, const Spec& spec, Propose propose) {
    writes.push_back({spec.name(), terms_, std::move(propose)});
    writes.back().terms.fingerprint ^= Xxh3(CanonicalBytes(spec));
  }

  Terms terms_;
  std::vector<Write> rings_;
  std::vector<Write> routers_;
};

}  // namespace ringd
