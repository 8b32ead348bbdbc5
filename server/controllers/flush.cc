#include "server/controllers/flush.h"

#include <map>
#include <set>
#include <string>
#include <utility>

#include "absl/algorithm/container.h"
#include "absl/strings/str_cat.h"
#include "base/text.h"
#include "ring/analysis/stale_keys.h"
#include "ring/handover/moves.h"
#include "ring/table/node.h"
#include "server/controllers/background.h"
#include "server/controllers/past_rings.h"
#include "server/controllers/retrying_jobs.h"

namespace ringd {
namespace {

// Gives client libraries, which know no fence, time to stop writing keys that have moved.
constexpr absl::Duration kSettle = absl::Milliseconds(500);

NodeClient::KeyFilter HeldBy(const Ring& ring, std::vector<bool> nodes) {
  return [ring, nodes = std::move(nodes)](absl::string_view key) {
    const NodeIndex holder = ring.table().Holder(key);
    return holder != kNoNode && nodes[holder];
  };
}

enum class Kind { kEmpty, kSweep };

// A node that is still cleaning waits for the sweeps before it is emptied.
bool Owes(Kind kind, const v1::NodeStatus& status) {
  return kind == Kind::kSweep ? OwesSweep(status) : IsReturning(status) && !IsCleaning(status);
}

// Runs one job for each server that owes this kind of cleanup.
class CleanupController final : public Controller {
 public:
  CleanupController(Kind kind, NodeClient& node_client, const Registry& registry, RunTask run)
      : Controller(kind == Kind::kEmpty ? "empty" : "sweep", /*is_urgent=*/true),
        kind_(kind),
        node_client_(node_client),
        registry_(registry),
        run_(std::move(run)),
        jobs_(work()) {}

  std::optional<Write> NextWrite(absl::Duration now) override {
    if (debts_.empty()) return std::nullopt;
    const std::set<std::string> done =
        jobs_.Advance(now, [&](const std::string& address, auto on_end) {
          return Start(address, now, std::move(on_end));
        });
    set_stall(jobs_.DescribeFailures());
    if (done.empty()) return std::nullopt;
    std::map<std::string, uint64_t> paid;
    for (const std::string& address : done) paid[address] = debts_.at(address).stamp;
    return EditOf(v1::Change::CAUSE_FLUSH, empties() ? "emptied" : "stand-ins swept",
                  [paid, kind = kind_](v1::Ring& spec) {
                    for (v1::Node& node : *spec.mutable_nodes()) {
                      const auto stamp = paid.find(node.address());
                      if (stamp == paid.end() || !Owes(kind, node.status()) ||
                          node.status().stale_since() > stamp->second)
                        continue;
                      v1::NodeStatus& status = *node.mutable_status();
                      SetFlush(/*is_owed=*/false, IsCleaning(status), status);
                      status.clear_stale_since();
                      status.clear_clean_version();
                    }
                  });
  }

 private:
  // Of one server.
  struct Debt {
    uint64_t stamp = 0;
    uint64_t clean_version = 0;
    std::set<std::string> names;
    absl::Duration since;
  };

  using PastRings = absl::StatusOr<std::vector<Ring>>;
  // A clean version, and for a thorough reading the debt's stamp.
  using PastKey = std::pair<uint64_t, uint64_t>;

  bool empties() const { return kind_ == Kind::kEmpty; }

  void OnVersion(absl::Duration now) override {
    std::map<std::string, Debt> debts;
    for (const v1::Node& node : ring().spec().nodes()) {
      const v1::NodeStatus& status = node.status();
      if (!Owes(kind_, status) || status.stale_since() == 0) continue;
      Debt& debt = debts
                       .try_emplace(node.address(),
                                    Debt{.clean_version = status.clean_version(), .since = now})
                       .first->second;
      debt.stamp = std::max(debt.stamp, status.stale_since());
      debt.names.insert(NameOf(node));
    }
    std::set<std::string> unchanged;
    std::set<PastKey> wanted;
    for (auto& [address, debt] : debts) {
      wanted.insert({{debt.clean_version, 0}, {debt.clean_version, debt.stamp}});
      const auto was = debts_.find(address);
      if (was == debts_.end() || was->second.stamp != debt.stamp) continue;
      unchanged.insert(address);
      debt.since = was->second.since;
    }
    debts_ = std::move(debts);
    std::erase_if(past_, [&](const auto& past) { return !wanted.contains(past.first); });
    jobs_.KeepOnly(unchanged);
    for (const auto& [address, debt] : debts_) jobs_.Add(address);
    set_stall(jobs_.DescribeFailures());
  }

  std::unique_ptr<NodeClient::Job> Start(const std::string& address, absl::Duration now,
                                         NodeClient::Callback on_end) {
    const Debt& debt = debts_.at(address);
    // The job would raise the fence before its time.
    const v1::Fence& fence = ring().spec().status().fence();
    if (fence.pending() || fence.number() == 0 || (!empties() && now < debt.since + kSettle))
      return nullptr;
    // The clean version alone is nearly always enough.
    const PastKey past_key = {debt.clean_version, jobs_.HasTried(address) ? debt.stamp : 0};
    const std::optional<PastRings> past = ReadPast(past_key);
    if (!past) return nullptr;
    absl::Status doubt = past->status();
    if (doubt.ok()) {
      doubt = CheckNotShared(address);
    } else {
      past_.erase(past_key);
    }
    if (!doubt.ok()) {
      on_end(doubt);
      return std::make_unique<NodeClient::Job>();
    }
    NodeClient::Cleanup cleanup = {.stamp = debt.stamp};
    if (!empties()) cleanup.is_stale = GainedElsewhere(address);
    // Its keys are those that it had before, and any that it has gained since. Without the old
    // version, any key that has just moved may have been one of them.
    std::vector<NodeClient::KeyFilter> had;
    for (const Ring& old : **past)
      had.push_back(HeldBy(old, NodesAt(old.table(), address, debt.names)));
    if (had.empty() && !empties()) had.push_back(cleanup.is_stale);
    if (!had.empty()) {
      had.push_back(HeldBy(ring(), NodesAt(ring().table(), address)));
      cleanup.is_expected = [had = std::move(had)](absl::string_view key) {
        return absl::c_any_of(had, [key](const auto& holds) { return holds(key); });
      };
    }
    return node_client_.Clean(TargetAt(address), std::move(cleanup), std::move(on_end));
  }

  // These keys cannot go to the node until it has been swept, whatever else changes meanwhile.
  NodeClient::KeyFilter GainedElsewhere(const std::string& address) const {
    std::vector<bool> has_gained(ring().members().size());
    for (const Member& member : ring().members()) {
      has_gained[member.index] =
          IsCleaning(member.node->status()) && member.node->address() != address;
    }
    return HeldBy(ring(), std::move(has_gained));
  }

  absl::Status CheckNotShared(const std::string& address) const {
    const std::shared_ptr<const Catalog> catalog = registry_.catalog();
    for (const auto& [name, entry] : catalog->entries()) {
      if (entry->ring() == nullptr) continue;
      const bool is_own = name == ring().name();
      for (const v1::Node& node : entry->ring()->spec().nodes()) {
        if (node.address() != address || HasLeft(node.status())) continue;
        if (is_own && (!empties() || OwesFlush(node.status()))) continue;
        return absl::FailedPreconditionError(
            absl::StrCat("it also serves node ", Quote(NameOf(node)), " of ring ", Quote(name),
                         ", whose values would be lost"));
      }
    }
    return absl::OkStatus();
  }

  // Nothing while it is being read.
  std::optional<PastRings> ReadPast(PastKey key) {
    if (key.first == 0) return PastRings(std::vector<Ring>());
    const PastRings* const past =
        past_[key].Get(run_, [&registry = registry_, name = ring().name(), key] {
          return ReadPastRings(registry, name, key.first, /*is_thorough=*/key.second != 0);
        });
    return past != nullptr ? std::optional(*past) : std::nullopt;
  }

  const Kind kind_;
  NodeClient& node_client_;
  const Registry& registry_;
  const RunTask run_;
  // By address.
  std::map<std::string, Debt> debts_;
  std::map<PastKey, Background<PastRings>> past_;
  RetryingJobs jobs_;
};

}  // namespace

std::unique_ptr<Controller> MakeEmptyingController(NodeClient& node_client,
                                                   const Registry& registry, RunTask run) {
  return std::make_unique<CleanupController>(Kind::kEmpty, node_client, registry, std::move(run));
}

std::unique_ptr<Controller> MakeSweepingController(NodeClient& node_client,
                                                   const Registry& registry, RunTask run) {
  return std::make_unique<CleanupController>(Kind::kSweep, node_client, registry, std::move(run));
}

}  // namespace ringd
