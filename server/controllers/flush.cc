#include "server/controllers/flush.h"

#include <set>

#include "ring/table/node.h"
#include "server/controllers/errands.h"

namespace ringd {
namespace {

using Status = v1::NodeStatus;

// Gives subscribers time to stop writing to the stand-ins.
constexpr absl::Duration kSettle = absl::Milliseconds(500);

bool IsReturning(const v1::Node& node) {
  const Status& status = node.status();
  return status.flush() == Status::FLUSH_OWED && !IsFailed(status) && !status.drained();
}

class EmptyingDuty final : public Duty {
 public:
  explicit EmptyingDuty(Fleet& fleet) : fleet_(fleet) {}

  std::optional<Write> Due(absl::Duration now) override {
    if (errands_.empty()) return std::nullopt;
    const std::set<std::string> done = errands_.Advance(now, [&](const auto& address, auto on_end) {
      return fleet_.Empty({address, ring().spec().health()}, std::move(on_end));
    });
    std::set<std::pair<std::string, std::string>> emptied;
    for (const auto& node : returning_) {
      if (done.contains(node.second)) emptied.insert(node);
    }
    if (emptied.empty()) return std::nullopt;
    return Editing(v1::Change::CAUSE_FLUSH, "emptied", [emptied](v1::Ring& spec) {
      for (v1::Node& node : *spec.mutable_nodes()) {
        if (!IsReturning(node) || !emptied.contains({NameOf(node), node.address()})) continue;
        node.mutable_status()->set_flush(Status::FLUSH_CLEANING);
      }
    });
  }

 private:
  void OnVersion(absl::Duration /*now*/) override {
    const auto before = std::exchange(returning_, {});
    std::set<std::string> unchanged;
    for (const v1::Node& node : ring().spec().nodes()) {
      if (!IsReturning(node)) continue;
      returning_.emplace(NameOf(node), node.address());
      unchanged.insert(node.address());
    }
    // Nodes may share an address, and one that has only now come back needs it emptied afresh.
    for (const auto& node : returning_) {
      if (!before.contains(node)) unchanged.erase(node.second);
    }
    errands_.KeepOnly(unchanged);
    for (const auto& [name, address] : returning_) errands_.Add(address);
  }

  Fleet& fleet_;
  // Names and addresses.
  std::set<std::pair<std::string, std::string>> returning_;
  Errands errands_{"empty"};
};

// Works in rounds. A round sweeps every stand-in once, for all the nodes that were cleaning at its
// start; one that comes back meanwhile waits for the next.
class SweepingDuty final : public Duty {
 public:
  explicit SweepingDuty(Fleet& fleet) : fleet_(fleet) {}

  std::optional<Write> Due(absl::Duration now) override {
    if (round_.empty() && !cleaning_.empty()) StartRound(now);
    if (round_.empty() || now < sweep_from_) return std::nullopt;
    const auto sweep = [&](const std::string& address, Fleet::Callback on_end) {
      return fleet_.Sweep({address, ring().spec().health()}, StaleAt(address), std::move(on_end));
    };
    if (errands_.Advance(now, sweep).size() < errands_.size()) return std::nullopt;
    return Editing(v1::Change::CAUSE_FLUSH, "stand-ins swept", [round = round_](v1::Ring& spec) {
      for (v1::Node& node : *spec.mutable_nodes()) {
        if (!IsCleaning(node.status()) || !round.contains(NameOf(node))) continue;
        node.mutable_status()->set_flush(node.status().flush() == Status::FLUSH_CLEANING
                                             ? Status::FLUSH_UNSPECIFIED
                                             : Status::FLUSH_OWED);
      }
    });
  }

 private:
  void OnVersion(absl::Duration /*now*/) override {
    cleaning_.clear();
    for (const v1::Node& node : ring().spec().nodes()) {
      if (IsCleaning(node.status())) cleaning_.insert(NameOf(node));
    }
    std::erase_if(round_, [&](const std::string& name) { return !cleaning_.contains(name); });
    if (round_.empty()) at_start_.reset();
    errands_.KeepOnly(round_.empty() ? std::set<std::string>() : StandIns());
  }

  std::set<std::string> StandIns() const {
    std::set<std::string> addresses;
    for (const Member& member : ring().members()) {
      const bool is_only_one_back = round_.size() == 1 && round_.contains(NameOf(*member.node));
      if (ring().table().is_live(member.index) && !is_only_one_back) {
        addresses.insert(member.node->address());
      }
    }
    return addresses;
  }

  void StartRound(absl::Duration now) {
    round_ = cleaning_;
    at_start_ = ring();
    sweep_from_ = now + kSettle;
    for (const std::string& address : StandIns()) errands_.Add(address);
  }

  Fleet::KeyFilter StaleAt(const std::string& address) const {
    const Table& table = at_start_->table();
    std::vector<bool> is_back_elsewhere(table.nodes().size());
    for (const std::string& name : round_) {
      const NodeIndex node = table.FindNode(name);
      is_back_elsewhere[node] = table.node(node).address() != address;
    }
    return [ring = *at_start_, is_back_elsewhere](absl::string_view key) {
      const NodeIndex holder = ring.table().Holder(key);
      return holder != kNoNode && is_back_elsewhere[holder];
    };
  }

  Fleet& fleet_;
  std::set<std::string> cleaning_;
  std::set<std::string> round_;
  std::optional<Ring> at_start_;
  absl::Duration sweep_from_;
  Errands errands_{"sweep"};
};

}  // namespace

std::unique_ptr<Duty> MakeEmptyingDuty(Fleet& fleet) {
  return std::make_unique<EmptyingDuty>(fleet);
}
std::unique_ptr<Duty> MakeSweepingDuty(Fleet& fleet) {
  return std::make_unique<SweepingDuty>(fleet);
}

}  // namespace ringd
