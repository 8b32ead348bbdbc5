// One step of a handover on one server, and the rules that are the same for every kind of server. A
// job belongs to one connection, and leaves its outcome there.

#pragma once

#include <cstdint>
#include <string>

#include "ring/handover/moves.h"
#include "server/handover/mover.h"
#include "server/nodes/node_connection.h"

namespace ringd {

class HandoverJob {
 public:
  // How many keys a sample looks at, in each database.
  static constexpr uint64_t kSampledKeys = 5000;

  struct Memory {
    // What the server calls its limit.
    const char* setting = "";
    // 0 if it has none.
    uint64_t limit = 0;
    uint64_t used = 0;
    bool evicts = false;
  };

  HandoverJob(NodeConnection& node, Mover::Order order);
  virtual ~HandoverJob() = default;

  NodeConnection& node() const { return node_; }
  const Ring& ring() const { return order_.ring; }
  const v1::HandoverStatus& handover() const { return ring().spec().status().handover(); }
  const ServerMoves& moves() const { return moves_; }
  Ledger& ledger() const { return *order_.ledger; }
  TargetKind target_kind() const;

  // Whether the ring would never have put the key here.
  bool IsStray(absl::string_view key) const;
  // Whether a target must delete it while preparing.
  bool IsOldCopy(absl::string_view key) const;
  // Of a value that leaves.
  bool MayMove(uint64_t bytes) const;

  // FAILED_PRECONDITION. `which` names a key.
  void Refuse(const std::string& cause) const;
  void RefuseOtherData(const std::string& which) const;
  void RefuseValue(const std::string& which, uint64_t bytes) const;
  // Refuses a target that could not gain so many bytes.
  void RequireRoom(uint64_t bytes, const Memory& memory) const;

  // Starts the count for Account.
  void ExpectKeys(uint64_t count);
  // Counts the work as progress, and waits for as long as the handover's pace asks.
  Task<> Account(Work work);

 private:
  NodeConnection& node_;
  const Mover::Order order_;
  const ServerMoves moves_;
  // Found when it is first needed.
  mutable std::optional<TargetKind> target_kind_;
  uint64_t keys_ = 0;
  uint64_t scanned_ = 0;
};

}  // namespace ringd
