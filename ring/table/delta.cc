#include "ring/table/delta.h"

#include <algorithm>
#include <bit>
#include <map>

#include "base/status.h"

namespace ringd {
namespace {

using Gaps = google::protobuf::RepeatedField<uint32_t>;

absl::Status Malformed() { return absl::DataLossError("the delta does not fit the table"); }

// Packs ascending indexes as gaps.
class GapWriter {
 public:
  explicit GapWriter(Gaps* gaps) : gaps_(gaps) {}

  void Add(size_t index) {
    gaps_->Add(index - next_);
    next_ = index + 1;
  }

 private:
  Gaps* gaps_;
  size_t next_ = 0;
};

absl::StatusOr<std::vector<size_t>> ReadGaps(const Gaps& gaps, size_t size) {
  std::vector<size_t> indexes;
  indexes.reserve(gaps.size());
  size_t next = 0;
  for (const uint32_t gap : gaps) {
    if (next + gap >= size) return Malformed();
    indexes.push_back(next + gap);
    next += size_t{gap} + 1;
  }
  return indexes;
}

// An index too large for any table stays so, instead of wrapping round to a real node.
NodeIndex Narrow(uint32_t owner) { return std::min<uint32_t>(owner, kNoNode); }

bool SameNode(const v1::TableNode& a, const v1::TableNode& b) {
  return a.address() == b.address() && a.zone() == b.zone() && a.weight() == b.weight() &&
         a.state() == b.state();
}

v1::PointsDelta MakePointsDelta(const Layout& before, absl::Span<const NodeIndex> renumbering,
                                const Layout& after) {
  v1::PointsDelta delta;
  GapWriter removed(delta.mutable_removed_gaps());
  GapWriter added(delta.mutable_added_gaps());
  size_t i = 0;
  for (size_t j = 0; j < after.size(); ++j) {
    const uint32_t point = after.values()[j];
    while (i < before.size() && before.values()[i] < point) removed.Add(i++);
    if (i < before.size() && before.values()[i] == point &&
        renumbering[before.owners()[i]] == after.owners()[j]) {
      ++i;
      continue;
    }
    added.Add(j);
    delta.add_added_points(point);
    delta.add_added_owners(after.owners()[j]);
  }
  while (i < before.size()) removed.Add(i++);
  return delta;
}

absl::StatusOr<std::shared_ptr<const Layout>> ApplyPointsDelta(
    const Layout& before, absl::Span<const NodeIndex> renumbering, const v1::PointsDelta& delta) {
  RINGD_ASSIGN_OR_RETURN(const auto removed, ReadGaps(delta.removed_gaps(), before.size()));
  const size_t size = before.size() - removed.size() + delta.added_gaps_size();
  RINGD_ASSIGN_OR_RETURN(const auto added, ReadGaps(delta.added_gaps(), size));
  if (before.values().size() != before.size() ||
      delta.added_points_size() != delta.added_gaps_size() ||
      delta.added_owners_size() != delta.added_gaps_size()) {
    return Malformed();
  }
  std::vector<NodeIndex> owners(size);
  std::vector<uint32_t> points(size);
  size_t next_old = 0;
  size_t next_removed = 0;
  size_t next_added = 0;
  for (size_t j = 0; j < size; ++j) {
    if (next_added < added.size() && added[next_added] == j) {
      points[j] = delta.added_points(next_added);
      owners[j] = Narrow(delta.added_owners(next_added++));
      continue;
    }
    for (; next_removed < removed.size() && removed[next_removed] == next_old; ++next_removed) {
      ++next_old;
    }
    points[j] = before.values()[next_old];
    owners[j] = renumbering[before.owners()[next_old++]];
  }
  return Layout::Create(before.kind(), std::move(owners), std::move(points));
}

void AddLayoutChange(const Layout& before, absl::Span<const NodeIndex> renumbering,
                     const Layout& after, v1::TableDelta& delta) {
  const bool comparable = before.kind() == after.kind() && !before.empty() && !after.empty();
  if (comparable && after.kind() == v1::Layout::KIND_ARCS && after.size() >= before.size()) {
    *delta.mutable_arcs() = MakeArcsDelta(before.owners(), renumbering, after.owners());
  } else if (comparable && after.kind() != v1::Layout::KIND_ARCS && after.is_circle()) {
    *delta.mutable_points() = MakePointsDelta(before, renumbering, after);
  }
  const size_t whole = after.size() * sizeof(NodeIndex) + after.values().size() * sizeof(uint32_t);
  if (delta.layout_change_case() == v1::TableDelta::LAYOUT_CHANGE_NOT_SET ||
      delta.arcs().ByteSizeLong() + delta.points().ByteSizeLong() > whole) {
    *delta.mutable_layout() = after.ToProto();
  }
}

absl::StatusOr<std::shared_ptr<const Layout>> ApplyLayoutChange(
    const Table& before, absl::Span<const NodeIndex> renumbering, const v1::TableDelta& delta) {
  const Layout& layout = before.layout();
  if (delta.has_layout()) return Layout::FromProto(delta.layout());
  if (delta.has_points()) return ApplyPointsDelta(layout, renumbering, delta.points());
  if (!delta.has_arcs()) return before.shared_layout();
  RINGD_ASSIGN_OR_RETURN(auto owners, ApplyArcsDelta(layout.owners(), renumbering, delta.arcs()));
  return Layout::Create(layout.kind(), std::move(owners));
}

}  // namespace

v1::ArcsDelta MakeArcsDelta(absl::Span<const NodeIndex> before,
                            absl::Span<const NodeIndex> renumbering,
                            absl::Span<const NodeIndex> after) {
  v1::ArcsDelta delta;
  const int splits = std::countr_zero(after.size() / before.size());
  delta.set_splits(splits);
  GapWriter changed(delta.mutable_gaps());
  for (size_t arc = 0; arc < after.size(); ++arc) {
    if (renumbering[before[arc >> splits]] == after[arc]) continue;
    changed.Add(arc);
    delta.add_owners(after[arc]);
  }
  return delta;
}

absl::StatusOr<std::vector<NodeIndex>> ApplyArcsDelta(absl::Span<const NodeIndex> before,
                                                      absl::Span<const NodeIndex> renumbering,
                                                      const v1::ArcsDelta& delta) {
  if (delta.splits() > kMaxArcBits || before.size() << delta.splits() > 1 << kMaxArcBits ||
      delta.gaps_size() != delta.owners_size()) {
    return Malformed();
  }
  std::vector<NodeIndex> owners(before.size() << delta.splits());
  for (size_t arc = 0; arc < owners.size(); ++arc) {
    const NodeIndex owner = before[arc >> delta.splits()];
    owners[arc] = owner < renumbering.size() ? renumbering[owner] : kNoNode;
  }
  RINGD_ASSIGN_OR_RETURN(const auto changed, ReadGaps(delta.gaps(), owners.size()));
  for (size_t i = 0; i < changed.size(); ++i) owners[changed[i]] = Narrow(delta.owners(i));
  return owners;
}

v1::TableDelta MakeDelta(const Table& before, const Table& after) {
  v1::TableDelta delta;
  delta.set_checksum(after.checksum());
  if (before.rules().SerializeAsString() != after.rules().SerializeAsString()) {
    *delta.mutable_rules() = after.rules();
  }
  const std::vector<NodeIndex> renumbering = MatchNodes(before.nodes(), after.nodes());
  std::vector<bool> unchanged(after.nodes().size());
  for (size_t i = 0; i < renumbering.size(); ++i) {
    if (renumbering[i] == kNoNode) {
      delta.add_removed_nodes(before.node(i).name());
    } else {
      unchanged[renumbering[i]] = SameNode(before.node(i), after.node(renumbering[i]));
    }
  }
  for (size_t i = 0; i < unchanged.size(); ++i) {
    if (!unchanged[i]) *delta.add_updated_nodes() = after.node(i);
  }
  const bool same_names = delta.removed_nodes().empty() && renumbering.size() == unchanged.size();
  if (!same_names || before.layout() != after.layout()) {
    AddLayoutChange(before.layout(), renumbering, after.layout(), delta);
  }
  return delta;
}

absl::StatusOr<std::shared_ptr<const Table>> ApplyDelta(const Table& before,
                                                        const v1::TableDelta& delta) {
  std::map<absl::string_view, const v1::TableNode*> by_name;
  for (const v1::TableNode& node : before.nodes()) {
    by_name.emplace_hint(by_name.end(), node.name(), &node);
  }
  for (const std::string& name : delta.removed_nodes()) by_name.erase(name);
  for (const v1::TableNode& node : delta.updated_nodes()) by_name[node.name()] = &node;
  std::vector<v1::TableNode> nodes;
  nodes.reserve(by_name.size());
  for (const auto& [name, node] : by_name) nodes.push_back(*node);

  RINGD_ASSIGN_OR_RETURN(auto layout,
                         ApplyLayoutChange(before, MatchNodes(before.nodes(), nodes), delta));
  RINGD_ASSIGN_OR_RETURN(auto after,
                         Table::Create(delta.has_rules() ? delta.rules() : before.rules(),
                                       std::move(nodes), std::move(layout)));
  if (after->checksum() != delta.checksum()) {
    return absl::DataLossError("the table does not match its checksum after the delta");
  }
  return after;
}

}  // namespace ringd
