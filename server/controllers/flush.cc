#include "server/controllers/flush.h"

#include <set>

#include "ring/table/node.h"
#include "server/controllers/retrying_jobs.h"

namespace ringd {
namespace {

using Status = v1::NodeStatus;

// Gives subscribers time to stop writing to the stand-ins.
constexpr absl::Duration kSettle = absl::Milliseconds(500);

bool IsReturning(const v1::Node& node) {
  const Status& status = node.status();
  return status.flush() == Status::FLUSH_OWED && !IsFailed(status) && !status.drained();
}

class EmptyingController final : public Controller {
 public:
  explicit EmptyingController(NodeClient& node_client) : node_client_(node_client) {}

  std::optional<Write> NextWrite(absl::Duration now) override {
    if (jobs_.empty()) return std::nullopt;
    const std::set<std::string> done = jobs_.Advance(now, [&](const auto& address, auto on_end) {
      return node_client_.Empty({address, ring().spec().health()}, std::move(on_end));
    });
    std::set<std::pair<std::string, std::string>> emptied;
    for (const auto& node : returning_) {
      if (done.contains(node.second)) emptied.insert(node);
    }
    if (emptied.empty()) return std::nullopt;
    return EditOf(v1::Change::CAUSE_FLUSH, "emptied", [emptied](v1::Ring& spec) {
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
    jobs_.KeepOnly(unchanged);
    for (const auto& [name, address] : returning_) jobs_.Add(address);
  }

  NodeClient& node_client_;
  // Names and addresses.
  std::set<std::pair<std::string, std::string>> returning_;
  RetryingJobs jobs_{"empty"};
};

// Works in rounds. A round sweeps every stand-in once, for all the nodes that were cleaning at its
// start; one that comes back meanwhile waits for the next.
class SweepingController final : public Controller {
 public:
  explicit SweepingController(NodeClient& node_client) : node_client_(node_client) {}

  std::optional<Write> NextWrite(absl::Duration now) override {
    if (round_.empty() && !cleaning_.empty()) StartRound(now);
    if (round_.empty() || now < sweep_from_) return std::nullopt;
    const auto sweep = [&](const std::string& address, NodeClient::Callback on_end) {
      return node_client_.Sweep({address, ring().spec().health()}, StaleAt(address),
                                std::move(on_end));
    };
    if (jobs_.Advance(now, sweep).size() < jobs_.size()) return std::nullopt;
    return EditOf(v1::Change::CAUSE_FLUSH, "stand-ins swept", [round = round_](v1::Ring& spec) {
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
    jobs_.KeepOnly(round_.empty() ? std::set<std::string>() : StandIns());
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
    for (const std::string& address : StandIns()) jobs_.Add(address);
  }

  NodeClient::KeyFilter StaleAt(const std::string& address) const {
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

  NodeClient& node_client_;
  std::set<std::string> cleaning_;
  std::set<std::string> round_;
  std::optional<Ring> at_start_;
  absl::Duration sweep_from_;
  RetryingJobs jobs_{"sweep"};
};

}  // namespace

std::unique_ptr<Controller> MakeEmptyingController(NodeClient& node_client) {
  return std::make_unique<EmptyingController>(node_client);
}
std::unique_ptr<Controller> MakeSweepingController(NodeClient& node_client) {
  return std::make_unique<SweepingController>(node_client);
}

}  // namespace ringd
