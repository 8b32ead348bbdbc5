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

// Writes with the same options, with the routers after the rings that they need.
class Batch {
 public:
  explicit Batch(WriteOptions options) : options_(std::move(options)) {}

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
    writes.push_back({spec.name(), options_, std::move(propose)});
    writes.back().options.fingerprint ^= Xxh3(CanonicalBytes(spec));
  }

  WriteOptions options_;
  std::vector<Write> rings_;
  std::vector<Write> routers_;
};

}  // namespace ringd
