// The first few distinct live nodes that a key would reach, for callers that keep copies.

#pragma once

#include <cstdint>
#include <vector>

#include "absl/strings/string_view.h"
#include "absl/types/span.h"
#include "ring/table/table.h"

namespace ringd {

// Indexes a table for replica lookups. Immutable; the table must outlive it.
//
// The candidates for a key are its owner, the nodes of its further attempts if the table rehashes,
// and then the nodes met on a walk round the whole layout from the key's own entry. Replicas are
// the first candidate of each zone and then the rest, both in that order. A node with no zone is a
// zone of its own.
class ReplicaFinder {
 public:
  explicit ReplicaFinder(const Table& table);

  // Fills `replicas`, the owner first, and pads with kNoNode. A key with no owner has no replicas.
  void Find(absl::string_view key, absl::Span<NodeIndex> replicas) const;

 private:
  class Choice;

  // Offers the nodes that a short walk did not meet, in the order that a whole one would.
  void OfferTheRest(size_t start, Choice& choice) const;

  const Table& table_;
  // By node: its zone, as the index of the first node in it.
  std::vector<NodeIndex> zones_;
  // By node: its entries in ascending order; none unless it is live.
  std::vector<std::vector<uint32_t>> entries_;
  // Of the live nodes that have entries.
  size_t node_count_ = 0;
  size_t zone_count_ = 0;
};

}  // namespace ringd
