#include "ringctl/analysis/comparison.h"

#include <algorithm>
#include <tuple>

#include "ring/analysis/shares.h"
#include "ring/table/overlay.h"

namespace ringd {

Comparison::Comparison(Ring first, Ring second, MatchBy by)
    : numbers_(by), sides_{MakeSide(std::move(first)), MakeSide(std::move(second))} {}

Comparison::Side Comparison::MakeSide(Ring ring) {
  std::vector<uint32_t> numbers = numbers_.OfNodes(ring.table());
  std::vector<uint64_t> amounts(numbers.size());
  return {std::move(ring), std::move(numbers), std::move(amounts)};
}

void Comparison::Count(NodeIndex first, NodeIndex second, uint64_t amount) {
  const uint32_t in_first = NumberOfOwner(sides_[0].numbers, first);
  const uint32_t in_second = NumberOfOwner(sides_[1].numbers, second);
  if (in_first != OwnerNumbers::kNone) sides_[0].amounts[first] += amount;
  if (in_second != OwnerNumbers::kNone) sides_[1].amounts[second] += amount;
  if (in_first != in_second) pairs_[{in_first, in_second}] += amount;
}

void Comparison::CountHashSpace() {
  const Table& a = sides_[0].ring.table();
  const Table& b = sides_[1].ring.table();
  if (CanOverlay(a, b) && HasExactShares(a) && HasExactShares(b)) {
    Overlay(a, b, [&](uint64_t start, uint64_t end, NodeIndex first, NodeIndex second) {
      Count(first, second, end - start);
    });
  } else {
    ForEachSampleKey([&](absl::string_view key) { Count(a.Owner(key), b.Owner(key), 1); });
    key_count_ = kSampleSize;
  }
}

void Comparison::CountKeys(absl::Span<const absl::string_view> keys) {
  std::vector<NodeIndex> first(keys.size());
  std::vector<NodeIndex> second(keys.size());
  sides_[0].ring.table().Owners(keys, first.data());
  sides_[1].ring.table().Owners(keys, second.data());
  for (size_t i = 0; i < keys.size(); ++i) Count(first[i], second[i], 1);
  key_count_ += keys.size();
}

double Comparison::Share(uint64_t amount) const {
  return static_cast<double>(amount) / static_cast<double>(key_count_ == 0 ? kCircle : key_count_);
}

double Comparison::DifferingShare() const {
  uint64_t differing = 0;
  for (const auto& [owners, amount] : pairs_) differing += amount;
  return Share(differing);
}

std::vector<Comparison::Pair> Comparison::Pairs() const {
  std::vector<Pair> pairs;
  pairs.reserve(pairs_.size());
  for (const auto& [owners, amount] : pairs_) {
    pairs.push_back({numbers_.Text(owners.first), numbers_.Text(owners.second), Share(amount)});
  }
  std::sort(pairs.begin(), pairs.end(), [](const Pair& a, const Pair& b) {
    return std::tie(b.share, a.first, a.second) < std::tie(a.share, b.first, b.second);
  });
  return pairs;
}

std::vector<double> Comparison::SharesIn(int side) const {
  std::vector<double> shares;
  shares.reserve(sides_[side].amounts.size());
  for (const uint64_t amount : sides_[side].amounts) shares.push_back(Share(amount));
  return shares;
}

bool Comparison::HasCommonOwner() const {
  const std::vector<uint32_t>& others = sides_[1].numbers;
  return std::any_of(sides_[0].numbers.begin(), sides_[0].numbers.end(), [&](uint32_t number) {
    return number != OwnerNumbers::kNone &&
           std::find(others.begin(), others.end(), number) != others.end();
  });
}

}  // namespace ringd
