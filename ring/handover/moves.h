// Which keys move in a handover, and between which servers.
//
// A key moves if the nodes that hold it in the previous table and in the new one have different
// addresses. The node that loses it is a *source*, and the one that gains it a *target*.

#pragma once

#include <set>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "ring/ring.h"
#include "ringd/v1/change.pb.h"

namespace ringd {

// By node: whether it is at `address`, or has one of the `names`.
std::vector<bool> NodesAt(const Table& table, const std::string& address,
                          const std::set<std::string>& names = {});

struct Moves {
  // Whether a handover has work to do. It has none if only the keys of failed nodes move, to nodes
  // that are in use already: there are no values to fetch, and no old ones to clear.
  bool need_handover() const { return !sources.empty() || has_newcomer; }

  // By name. Where the flows could only be sampled, these are all the nodes that may take part.
  std::set<std::string> sources;
  std::set<std::string> targets;
  // Whether a target's server holds no keys in the previous table.
  bool has_newcomer = false;
};

// A failed node is a source only if it keeps its place under `failover: none`, or is among the
// `awaited`.
Moves MovesBetween(const Ring& from, const Ring& to, const std::set<std::string>& awaited = {});

// The addresses of the nodes that keys are placed on: all but those that are passed over.
std::set<std::string> HoldingAddresses(const Table& table);

// What a target's server may have before the handover.
enum class TargetKind {
  // It is not known to have served the ring, and must be empty.
  kJoining,
  // It has been drained or down, so all that it has is out of date.
  kReturning,
  // It has keys of its own, and perhaps old copies of those that it gains.
  kServing,
};

TargetKind KindOfTarget(const Ring& previous, const std::string& address);

// These are for a ring in a handover.
std::set<std::string> SourceAddresses(const Ring& ring);
std::set<std::string> TargetAddresses(const Ring& ring);
// Counts a source that has been lost, too.
bool IsOrWasSource(const Ring& ring, const std::string& address);
// The servers that must be cleaned before it can end.
std::set<std::string> AddressesToClean(const Ring& ring);
// Those of the previous ring's nodes that the new one lacks. Empty with no handover.
std::vector<const v1::Node*> LeavingNodes(const Ring& ring);
// Whether a failed node's keys have no owner until the handover switches.
bool IsFailover(const Ring& ring);
// UNAVAILABLE, naming one, if a source or a target is down.
absl::Status CheckAllAreUp(const Ring& ring);
// Adds each server that the handover will delete data from.
void AddHandoverCleanups(const Ring& ring, v1::Plan& plan);

// The keys that leave or reach one server. The ring must be in a handover.
class ServerMoves {
 public:
  ServerMoves(Ring ring, const std::string& address);

  // The key's target, as an index into the new table. kNoNode unless it leaves this server.
  NodeIndex TargetOf(absl::string_view key) const;
  bool Arrives(absl::string_view key) const;
  // Whether either table places the key here.
  bool Belongs(absl::string_view key) const;

 private:
  bool WasHere(absl::string_view key) const;
  bool IsHere(NodeIndex holder) const { return holder != kNoNode && is_here_[holder]; }

  Ring ring_;
  // By node of the previous table, and of the new one.
  std::vector<bool> was_here_;
  std::vector<bool> is_here_;
};

}  // namespace ringd
