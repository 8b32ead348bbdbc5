#include "ring/config/edit.h"

#include <algorithm>

#include "absl/container/flat_hash_map.h"
#include "absl/container/flat_hash_set.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "base/status.h"
#include "base/text.h"
#include "ring/table/node.h"

namespace ringd {
namespace {

constexpr absl::string_view kOneLabel = "labels.";

void CopyRingStatus(const v1::Ring& from, v1::Ring& to) {
  to.clear_status();
  if (from.has_status()) *to.mutable_status() = from.status();
}

void TakePlaceOf(const v1::Node& discovered, v1::Node& node) {
  if (node.address() == discovered.address()) return;
  node.set_name(discovered.name());
  node.set_address(discovered.address());
}

// Its server may be long gone, and must get no keys before discovery has found it again.
void AwaitDiscovery(v1::Node& node) {
  if (IsDiscovered(node) && !HasLeft(node.status()))
    node.mutable_status()->mutable_discovered()->set_not_ready(true);
}

}  // namespace

void Unclaim(v1::Node& node) {
  if (IsSelfRegistered(node))
    node.mutable_status()->mutable_lease()->set_id(kUnclaimedLease + NameOf(node));
}

NodesByText ByName(const v1::Ring& ring) {
  NodesByText nodes;
  for (const v1::Node& node : ring.nodes()) nodes[NameOf(node)] = &node;
  return nodes;
}

const v1::Node* Find(const NodesByText& nodes, absl::string_view text) {
  const auto found = nodes.find(text);
  return found == nodes.end() ? nullptr : found->second;
}

absl::StatusOr<v1::Node*> FindNode(v1::Ring& ring, absl::string_view name) {
  for (v1::Node& node : *ring.mutable_nodes()) {
    if (NameOf(node) == name) return &node;
  }
  const auto there = std::find_if(ring.nodes().begin(), ring.nodes().end(),
                                  [&](const v1::Node& node) { return node.address() == name; });
  return absl::NotFoundError(absl::StrCat(
      "ring ", Quote(ring.name()), " has no node ", Quote(name),
      there == ring.nodes().end() ? "" : "; that is the address of " + Quote(there->name())));
}

void EraseNodes(v1::Ring& ring, absl::FunctionRef<bool(const v1::Node&)> goes) {
  auto& nodes = *ring.mutable_nodes();
  nodes.erase(std::remove_if(nodes.begin(), nodes.end(), goes), nodes.end());
}

v1::Node& InsertNode(v1::Ring& ring, int place, const v1::Node& node) {
  auto& nodes = *ring.mutable_nodes();
  place = std::min(place, nodes.size());
  *nodes.Add() = node;
  std::rotate(nodes.pointer_begin() + place, nodes.pointer_end() - 1, nodes.pointer_end());
  return nodes[place];
}

v1::Ring Declared(const v1::Ring& ring) {
  v1::Ring declared = ring;
  declared.clear_migration();
  declared.clear_status();
  EraseNodes(declared, IsManaged);
  for (v1::Node& node : *declared.mutable_nodes()) node.clear_status();
  return declared;
}

v1::Ring Merge(const v1::Ring* present, v1::Ring declared) {
  declared.clear_migration();
  declared.clear_status();
  if (present == nullptr) {
    for (v1::Node& node : *declared.mutable_nodes()) node.clear_status();
    return declared;
  }
  if (present->has_migration() &&
      (declared.profile().empty() || declared.profile() == present->profile())) {
    *declared.mutable_migration() = present->migration();
  }
  CopyRingStatus(*present, declared);
  auto unlisted = ByName(*present);
  for (v1::Node& node : *declared.mutable_nodes()) {
    const auto known = unlisted.extract(NameOf(node));
    if (known.empty()) {
      node.clear_status();
      continue;
    }
    // A file has no status, and lists only the nodes that are to stay.
    const bool is_to_stay = !IsLeaving(node);
    *node.mutable_status() = known.mapped()->status();
    if (is_to_stay && IsLeaving(node)) node.mutable_status()->clear_ramp();
    if (IsDiscovered(node) && declared.has_discovery()) TakePlaceOf(*known.mapped(), node);
  }
  // Each goes back to its old place, since a profile may depend on the order.
  for (int place = 0; place < present->nodes_size(); ++place) {
    const v1::Node& node = present->nodes(place);
    if (!IsManaged(node) || !unlisted.contains(NameOf(node))) continue;
    if (IsDiscovered(node) && !declared.has_discovery()) continue;
    InsertNode(declared, place, node);
  }
  return declared;
}

v1::Ring WithPresentStatus(const v1::Ring& present, v1::Ring past) {
  // Levelling would undo the rollback.
  past.clear_migration();
  CopyRingStatus(present, past);
  const auto now = ByName(present);
  for (v1::Node& node : *past.mutable_nodes()) {
    const auto known = now.find(NameOf(node));
    // A node that has left since returns as it was last seen.
    if (known == now.end()) {
      AwaitDiscovery(node);
      continue;
    }
    // The ramp belongs with the owners, which were made for the weight at that step.
    v1::NodeStatus status = known->second->status();
    status.clear_ramp();
    if (node.status().has_ramp()) *status.mutable_ramp() = node.status().ramp();
    *node.mutable_status() = std::move(status);
    if (node.address() != known->second->address()) Unclaim(node);
  }
  return past;
}

v1::Ring AsRestored(const v1::Ring* present, v1::Ring saved) {
  const v1::Ring& ring = present != nullptr ? *present : v1::Ring::default_instance();
  if (ring.has_status()) {
    CopyRingStatus(ring, saved);
  } else if (saved.has_status()) {
    v1::RingStatus& status = *saved.mutable_status();
    if (present != nullptr) status.clear_handover();
    // Their versions are of another history.
    if (status.has_handover()) status.mutable_handover()->set_start_version(1);
    if (status.has_last_handover()) status.mutable_last_handover()->clear_start_version();
  }
  const auto now = ByName(ring);
  for (v1::Node& node : *saved.mutable_nodes()) {
    v1::NodeStatus& status = *node.mutable_status();
    const auto known = now.find(NameOf(node));
    if (known == now.end()) {
      // That version is of another history.
      status.clear_clean_version();
      Unclaim(node);
      if (present != nullptr) AwaitDiscovery(node);
      continue;
    }
    const v1::NodeStatus& found = known->second->status();
    status.set_check_failed(found.check_failed());
    status.set_flush(found.flush());
    status.set_stale_since(found.stale_since());
    status.set_clean_version(found.clean_version());
    status.set_holds_keys(found.holds_keys());
    // Or else a node that an operator has since listed would go down as soon as it is missed.
    if (!found.has_lease()) status.clear_lease();
    if (!found.has_discovered()) status.clear_discovered();
    if (!status.has_lease() && !status.has_discovered()) {
      status.clear_joining();
      status.clear_departing();
    }
    if (status.has_lease()) *status.mutable_lease() = found.lease();
    // Only registering again brings the node in line with what its holder has said since.
    const bool has_said_more =
        status.joining() != found.joining() || status.departing() != found.departing();
    if (has_said_more || node.address() != known->second->address()) Unclaim(node);
  }
  return saved;
}

bool KeepDiscovered(const v1::Ring& present, v1::Ring& past) {
  const int count = past.nodes_size();
  NodesByText unlisted = ByName(present);
  EraseNodes(past, [&](const v1::Node& node) {
    return IsDiscovered(node) && !unlisted.contains(NameOf(node));
  });
  bool has_same_nodes = past.nodes_size() == count;
  for (v1::Node& node : *past.mutable_nodes()) {
    const auto known = unlisted.extract(NameOf(node));
    if (known.empty() || !IsDiscovered(*known.mapped())) continue;
    const v1::NodeStatus& found = known.mapped()->status();
    TakePlaceOf(*known.mapped(), node);
    *node.mutable_status()->mutable_discovered() = found.discovered();
    node.mutable_status()->set_joining(found.joining());
    node.mutable_status()->set_departing(found.departing());
  }
  for (int place = 0; place < present.nodes_size(); ++place) {
    const v1::Node& node = present.nodes(place);
    if (!IsDiscovered(node) || !unlisted.contains(NameOf(node))) continue;
    InsertNode(past, place, node);
    has_same_nodes = false;
  }
  return has_same_nodes;
}

absl::Status AddNode(v1::Ring& ring, v1::Node node) {
  if (FindNode(ring, NameOf(node)).ok()) {
    return absl::AlreadyExistsError(
        absl::StrCat("ring ", Quote(ring.name()), " already has a node ", Quote(NameOf(node))));
  }
  node.clear_status();
  *ring.add_nodes() = std::move(node);
  return absl::OkStatus();
}

absl::Status UpdateNode(v1::Ring& ring, const v1::Node& update,
                        absl::Span<const std::string> fields) {
  RINGD_ASSIGN_OR_RETURN(v1::Node* const node, FindNode(ring, update.name()));
  absl::flat_hash_set<absl::string_view> unused(fields.begin(), fields.end());
  const auto takes = [&](absl::string_view field, bool is_set) {
    return fields.empty() ? is_set : unused.erase(field) > 0;
  };
  if (takes("address", !update.address().empty()) && update.address() != node->address()) {
    node->set_name(update.name());
    node->set_address(update.address());
  }
  if (takes("weight", update.has_weight())) {
    node->set_weight(update.has_weight() ? update.weight() : 1);
    node->mutable_status()->clear_ramp();
  }
  if (takes("zone", !update.zone().empty())) node->set_zone(update.zone());
  if (takes("labels", !update.labels().empty())) *node->mutable_labels() = update.labels();
  for (absl::string_view field : fields) {
    if (!absl::StartsWith(field, kOneLabel) || unused.erase(field) == 0) continue;
    const std::string name(field.substr(kOneLabel.size()));
    node->mutable_labels()->erase(name);
    if (update.labels().contains(name)) (*node->mutable_labels())[name] = update.labels().at(name);
  }
  if (!unused.empty()) {
    return absl::InvalidArgumentError(
        absl::StrCat("update_mask names ", Quote(*unused.begin()),
                     "; it may name address, weight, zone, labels and labels.NAME"));
  }
  return absl::OkStatus();
}

absl::Status EditNodes(v1::Ring& ring, absl::Span<const std::string> names,
                       absl::FunctionRef<void(v1::Node&)> edit) {
  if (names.empty()) return absl::InvalidArgumentError("no node is named");
  absl::flat_hash_set<absl::string_view> unmet(names.begin(), names.end());
  for (v1::Node& node : *ring.mutable_nodes()) {
    if (unmet.erase(NameOf(node)) > 0) edit(node);
  }
  for (const std::string& name : names) {
    if (unmet.contains(name)) return FindNode(ring, name).status();
  }
  return absl::OkStatus();
}

absl::Status RemoveNodes(v1::Ring& ring, absl::Span<const std::string> names) {
  absl::flat_hash_set<std::string> leaving;
  RINGD_RETURN_IF_ERROR(
      EditNodes(ring, names, [&](v1::Node& node) { leaving.insert(NameOf(node)); }));
  EraseNodes(ring, [&](const v1::Node& node) { return leaving.contains(NameOf(node)); });
  return absl::OkStatus();
}

}  // namespace ringd
