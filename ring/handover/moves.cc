#include "ring/handover/moves.h"

#include <utility>

#include "absl/algorithm/container.h"
#include "absl/strings/str_cat.h"
#include "base/text.h"
#include "ring/analysis/plan.h"
#include "ring/analysis/stale_keys.h"
#include "ring/table/node.h"

namespace ringd {
namespace {

using Names = google::protobuf::RepeatedPtrField<std::string>;

std::set<std::string> AddressesOf(const Table& table, const Names& names) {
  std::set<std::string> addresses;
  for (const std::string& name : names) {
    if (const NodeIndex node = table.FindNode(name); node != kNoNode)
      addresses.insert(table.node(node).address());
  }
  return addresses;
}

// Owner is the quicker way to it for nearly every key.
NodeIndex HolderOf(const Table& table, absl::string_view key) {
  const NodeIndex owner = table.Owner(key);
  return owner != kNoNode ? owner : table.Holder(key);
}

void AddCleanup(v1::Cleanup::Kind kind, const v1::TableNode& node, v1::Plan& plan) {
  v1::Cleanup& cleanup = *plan.add_cleanups();
  cleanup.set_kind(kind);
  cleanup.set_node(node.name());
  cleanup.set_address(node.address());
}

}  // namespace

std::vector<bool> NodesAt(const Table& table, const std::string& address,
                          const std::set<std::string>& names) {
  std::vector<bool> is_there;
  is_there.reserve(table.nodes().size());
  for (const v1::TableNode& node : table.nodes())
    is_there.push_back(node.address() == address || names.contains(node.name()));
  return is_there;
}

std::set<std::string> HoldingAddresses(const Table& table) {
  std::set<std::string> addresses;
  for (size_t node = 0; node < table.nodes().size(); ++node) {
    if (!table.is_passed_over(node)) addresses.insert(table.node(node).address());
  }
  return addresses;
}

Moves MovesBetween(const Ring& from, const Ring& to, const std::set<std::string>& awaited) {
  const Table& before = from.table();
  const Table& after = to.table();
  Moves moves;
  if (before.checksum() == after.checksum()) return moves;
  const auto has_values = [&](NodeIndex node) {
    const std::string& name = before.node(node).name();
    if (before.is_live(node) || awaited.contains(name)) return true;
    const NodeIndex later = after.FindNode(name);
    return to.spec().failover() == v1::FAILOVER_NONE && later != kNoNode &&
           !after.is_passed_over(later);
  };
  const auto add = [&](NodeIndex source, NodeIndex target) {
    if (before.node(source).address() == after.node(target).address()) return;
    if (has_values(source)) moves.sources.insert(before.node(source).name());
    moves.targets.insert(after.node(target).name());
  };

  const NodePairs flows = FlowsBetween(before, after);
  for (const auto& [source, target] : flows.pairs) add(source, target);
  const std::vector<NodeIndex> same = MatchNodes(before.nodes(), after.nodes());
  for (size_t node = 0; node < same.size(); ++node) {
    if (same[node] != kNoNode && !before.is_passed_over(node) && !after.is_passed_over(same[node]))
      add(node, same[node]);
  }

  const std::set<std::string> in_use = HoldingAddresses(before);
  const auto is_newcomer = [&](NodeIndex node) {
    return !after.is_passed_over(node) && !in_use.contains(after.node(node).address());
  };
  for (size_t node = 0; node < after.nodes().size(); ++node)
    moves.has_newcomer |= is_newcomer(node);

  const bool may_be_any =
      ChangesHashTag(before, after) || (flows.is_sampled && moves.need_handover());
  for (size_t node = 0; node < after.nodes().size(); ++node) {
    if (is_newcomer(node) || (may_be_any && !after.is_passed_over(node)))
      moves.targets.insert(after.node(node).name());
  }
  for (size_t node = 0; may_be_any && node < before.nodes().size(); ++node) {
    if (!before.is_passed_over(node) && has_values(node))
      moves.sources.insert(before.node(node).name());
  }
  return moves;
}

TargetKind KindOfTarget(const Ring& previous, const std::string& address) {
  TargetKind kind = TargetKind::kJoining;
  for (const Member& member : previous.members()) {
    if (member.node->address() != address) continue;
    if (!previous.table().is_passed_over(member.index)) return TargetKind::kServing;
    if (member.node->status().clean_version() != 0) kind = TargetKind::kReturning;
  }
  return kind;
}

std::set<std::string> SourceAddresses(const Ring& ring) {
  return AddressesOf(ring.previous()->table(), ring.spec().status().handover().sources());
}

std::set<std::string> TargetAddresses(const Ring& ring) {
  return AddressesOf(ring.table(), ring.spec().status().handover().targets());
}

bool IsOrWasSource(const Ring& ring, const std::string& address) {
  const Names& lost = ring.spec().status().handover().lost_sources();
  return SourceAddresses(ring).contains(address) ||
         AddressesOf(ring.previous()->table(), lost).contains(address);
}

std::set<std::string> AddressesToClean(const Ring& ring) {
  const v1::HandoverStatus& handover = ring.spec().status().handover();
  const Table& table = ring.table();
  std::set<std::string> addresses = SourceAddresses(ring);
  // One that is passed over is emptied when it returns. One that holds on to its keys is not.
  const std::set<std::string> in_use = HoldingAddresses(table);
  for (const std::string& lost : AddressesOf(ring.previous()->table(), handover.lost_sources())) {
    if (in_use.contains(lost)) addresses.insert(lost);
  }
  for (const std::string& name : handover.targets()) {
    if (const NodeIndex node = table.FindNode(name); node != kNoNode && table.is_live(node))
      addresses.insert(table.node(node).address());
  }
  return addresses;
}

std::vector<const v1::Node*> LeavingNodes(const Ring& ring) {
  std::vector<const v1::Node*> leaving;
  if (ring.previous() == nullptr) return leaving;
  for (const v1::Node& node : ring.previous()->spec().nodes()) {
    if (ring.table().FindNode(NameOf(node)) == kNoNode) leaving.push_back(&node);
  }
  return leaving;
}

bool IsFailover(const Ring& ring) {
  return absl::c_any_of(ring.previous()->spec().nodes(),
                        [](const v1::Node& node) { return node.status().holds_keys(); });
}

absl::Status CheckAllAreUp(const Ring& ring) {
  const v1::HandoverStatus& handover = ring.spec().status().handover();
  const auto check = [](const Table& table, const Names& names, const char* consequence) {
    for (const std::string& name : names) {
      if (const NodeIndex node = table.FindNode(name); node != kNoNode && !table.is_live(node))
        return absl::UnavailableError(absl::StrCat("node ", Quote(name), consequence));
    }
    return absl::OkStatus();
  };
  absl::Status status = check(ring.table(), handover.targets(), " is down, and cannot take values");
  status.Update(check(ring.previous()->table(), handover.sources(),
                      " is down, and cannot hand its values over"));
  return status;
}

void AddHandoverCleanups(const Ring& ring, v1::Plan& plan) {
  const v1::HandoverStatus& handover = ring.spec().status().handover();
  const Table& previous = ring.previous()->table();
  for (const std::string& name : handover.targets()) {
    const v1::TableNode& node = ring.table().node(ring.table().FindNode(name));
    const TargetKind kind = KindOfTarget(*ring.previous(), node.address());
    if (kind == TargetKind::kJoining) continue;
    AddCleanup(kind == TargetKind::kServing ? v1::Cleanup::KIND_CLEAR : v1::Cleanup::KIND_EMPTY,
               node, plan);
  }
  for (const std::string& name : handover.sources())
    AddCleanup(v1::Cleanup::KIND_SWEEP, previous.node(previous.FindNode(name)), plan);
}

ServerMoves::ServerMoves(Ring ring, const std::string& address)
    : ring_(std::move(ring)),
      was_here_(NodesAt(ring_.previous()->table(), address)),
      is_here_(NodesAt(ring_.table(), address)) {}

bool ServerMoves::WasHere(absl::string_view key) const {
  const NodeIndex holder = HolderOf(ring_.previous()->table(), key);
  return holder != kNoNode && was_here_[holder];
}

NodeIndex ServerMoves::TargetOf(absl::string_view key) const {
  const NodeIndex holder = HolderOf(ring_.table(), key);
  return !IsHere(holder) && WasHere(key) ? holder : kNoNode;
}

bool ServerMoves::Arrives(absl::string_view key) const {
  return IsHere(HolderOf(ring_.table(), key)) && !WasHere(key);
}

bool ServerMoves::Belongs(absl::string_view key) const {
  return WasHere(key) || IsHere(HolderOf(ring_.table(), key));
}

}  // namespace ringd
