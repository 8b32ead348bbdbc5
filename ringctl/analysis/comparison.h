// Counts where two rings put the same keys. Unlike a plan, it does not take them for two versions
// of one ring: owners may be matched by address, and having no owner is an outcome like any other.

#pragma once

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "ring/ring.h"
#include "ringctl/analysis/servers.h"

namespace ringd {

class Comparison {
 public:
  // Keys whose owner differs.
  struct Pair {
    std::string first;
    std::string second;
    double share;
  };

  Comparison(Ring first, Ring second, MatchBy by);

  // Call the first once, or else the second as often as there are keys.
  void CountHashSpace();
  void CountKeys(absl::Span<const absl::string_view> keys);

  // 0 if the hash space could be measured exactly.
  uint64_t key_count() const { return key_count_; }

  double DifferingShare() const;

  // Largest first.
  std::vector<Pair> Pairs() const;

  // Each node's share in the first (0) or second (1) ring, by table index.
  std::vector<double> SharesIn(int side) const;

  // Whether any owner of one ring is an owner in the other.
  bool HasCommonOwner() const;

 private:
  struct Side {
    Ring ring;
    // Both by table index.
    std::vector<uint32_t> numbers;
    std::vector<uint64_t> amounts;
  };

  Side MakeSide(Ring ring);
  void Count(NodeIndex first, NodeIndex second, uint64_t amount);
  double Share(uint64_t amount) const;

  OwnerNumbers numbers_;
  Side sides_[2];
  absl::flat_hash_map<std::pair<uint32_t, uint32_t>, uint64_t> pairs_;
  uint64_t key_count_ = 0;
};

}  // namespace ringd
