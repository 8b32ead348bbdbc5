// Two servers on one store take seeded edits, failures, leases and store time-outs. After each step
// the ring is what a plain model says, and every subscriber's table is its server's.

#include <random>

#include "base/duration.h"
#include "ring/hash/xxh3.h"
#include "ring/table/delta.h"
#include "ring/table/node.h"
#include "server/controllers/leader.h"
#include "server/controllers/leases.h"
#include "server/watch/watch_cursor.h"
#include "tests/support/registry.h"

namespace ringd {
namespace {

using Fault = FlakyStore::Fault;

struct ModelNode {
  uint32_t weight = 1;
  bool is_drained = false;
  bool is_down = false;
  // For a self-registered node, the second in which its lease was last renewed.
  std::optional<int> renewed;
};

class Subscriber {
 public:
  // Resumes on a server, which may not be the one that it had.
  void Connect(Registry& registry) {
    auto request = Parse<v1::WatchRequest>("ring: 'r'");
    if (table_ != nullptr) {
      *request.add_resume()->mutable_position() = position_;
      request.mutable_resume(0)->set_checksum(table_->checksum());
    }
    cursor_.emplace(request);
    registry_ = &registry;
  }

  void CatchUpAndCheck() {
    const auto catalog = registry_->catalog();
    while (const auto frames = Must(cursor_->Next(*catalog))) {
      v1::WatchResponse message;
      ASSERT_TRUE(message.ParseFromString(frames->front()));
      if (message.has_update()) {
        ASSERT_EQ(message.update().change().position().version(), position_.version() + 1);
      }
      table_ = Must(message.has_update() ? ApplyDelta(*table_, message.update().delta())
                                         : Table::FromProto(message.snapshot().table()));
      position_ = cursor_->reached();
    }
    EXPECT_TRUE(table_->ToProto().SerializeAsString() ==
                catalog->Find("r")->ring()->table().ToProto().SerializeAsString());
  }

 private:
  Registry* registry_ = nullptr;
  std::optional<WatchCursor> cursor_;
  v1::Position position_;
  std::shared_ptr<const Table> table_;
};

class Simulation : public RegistryFixture, public testing::WithParamInterface<const char*> {
 protected:
  static constexpr int kTtl = 5;
  static constexpr int kRemoveAfter = 10;

  Simulation() {
    v1::Ring spec = EqualSpec(0, GetParam());
    // Both times are half a second short, so that each is noticed in just the second that the model
    // says.
    *spec.mutable_remove_after() = ToProto(absl::Seconds(kRemoveAfter - 0.5));
    Must(Put(spec));
    EXPECT_THAT(other_.CatchUp(), IsOk());
    for (Subscriber& subscriber : subscribers_) subscriber.Connect(AnyServer());
  }

  size_t Below(size_t bound) { return random_() % bound; }
  Registry& AnyServer() { return Below(2) == 0 ? registry_ : other_; }

  // As a client does it: the same request again, on any server, until it has an answer.
  void Submit(const Propose& propose, v1::Change::Cause cause = v1::Change::CAUSE_EDIT) {
    const Write write = {"r", {.cause = cause, .request_id = absl::StrCat(++requests_)}, propose};
    absl::Status status;
    do {
      store_.FailNextCommit(std::array{Fault::kNone, Fault::kNone, Fault::kBeforeCommit,
                                       Fault::kAfterCommit}[Below(4)]);
      status = AnyServer().Apply(write).status();
      // Now and then the answer is lost.
    } while (absl::IsDeadlineExceeded(status) || (status.ok() && Below(5) == 0));
    store_.FailNextCommit(Fault::kNone);
    EXPECT_THAT(status, IsOk());
  }

  template <typename Request>
  void Edit(const std::string& text) {
    const auto request = Parse<Request>("ring: 'r' " + text);
    Submit(ProposeEdit(request));
  }

  void EditANode() {
    const std::string name = absl::StrCat("n", Below(12));
    const auto weight = static_cast<uint32_t>(1 + Below(5));
    const size_t kind = model_.contains(name) ? 1 + Below(4) : 0;
    ModelNode& node = model_[name];
    const auto mark = [&](const char* word) {
      Edit<v1::MarkNodesRequest>(absl::StrCat("nodes: '", name, "' mark: ", word));
    };
    if (kind <= 1) node.weight = weight;
    if (kind == 0)
      Edit<v1::AddNodeRequest>(absl::StrCat("node {address: '", name, "' weight: ", weight, "}"));
    if (kind == 1)
      Edit<v1::UpdateNodeRequest>(absl::StrCat("node {name: '", name, "' weight: ", weight, "}"));
    if (kind == 2) mark((node.is_drained ^= true) ? "MARK_DRAINED" : "MARK_UNDRAINED");
    if (kind == 3) mark((node.is_down ^= true) ? "MARK_DOWN" : "MARK_UP");
    if (kind == 4) {
      Edit<v1::RemoveNodesRequest>("nodes: '" + name + "'");
      model_.erase(name);
    }
  }

  void RegisterOrRenew() {
    const std::string name = absl::StrCat("pod", Below(4));
    ModelNode& node = model_[name];
    if (node.renewed && !node.is_down) {
      renewals_.Note("r", leases_[name]);
    } else {
      const auto request = Parse<v1::RegisterNodeRequest>(absl::StrCat(
          "ring: 'r' node {address: '", name, "'} ttl {seconds: ", kTtl - 1, " nanos: 500000000}"));
      const v1::Lease lease = LeaseFor(request);
      leases_[name] = lease.id();
      Submit(ProposeRegistration(request, lease), v1::Change::CAUSE_LEASE);
    }
    node = {.renewed = second_};
  }

  void PassASecond() {
    clock_.Advance(absl::Seconds(1) - Leader::kFold);
    ++second_;
    for (auto& [name, node] : model_)
      node.is_down |= node.renewed && second_ >= *node.renewed + kTtl;
    std::erase_if(model_, [&](const auto& named) {
      return named.second.renewed && second_ >= *named.second.renewed + kTtl + kRemoveAfter;
    });
  }

  void CheckAgainstModel() {
    std::map<std::string, std::pair<uint32_t, int>> expected;
    std::map<std::string, std::pair<uint32_t, int>> found;
    for (const auto& [name, node] : model_) {
      expected[name] = {node.weight, node.is_drained ? v1::TableNode::STATE_DRAINED
                                     : node.is_down  ? v1::TableNode::STATE_DOWN
                                                     : v1::TableNode::STATE_LIVE};
    }
    for (const v1::TableNode& node : Present().ring()->table().nodes())
      found[node.name()] = {node.weight(), node.state()};
    ASSERT_EQ(found, expected);
  }

  std::mt19937 random_{static_cast<uint32_t>(Xxh3(GetParam()))};
  Registry other_{store_, clock_};
  Renewals renewals_;
  Stalls stalls_;
  Leader leader_{registry_, stalls_, [this] {
                   std::vector<std::unique_ptr<Controller>> controllers;
                   controllers.push_back(MakeLeaseController(renewals_, clock_));
                   return controllers;
                 }};
  std::array<Subscriber, 3> subscribers_;
  std::map<std::string, ModelNode> model_;
  std::map<std::string, std::string> leases_;
  int second_ = 0;
  int requests_ = 0;
};

TEST_P(Simulation, EverySubscriberHasItsServersTable) {
  for (int step = 0; step < 600 && !HasFailure(); ++step) {
    SCOPED_TRACE(step);
    if (Below(3) == 0) RegisterOrRenew();
    if (Below(2) == 0) EditANode();
    ASSERT_THAT(registry_.CatchUp(), IsOk());
    // The leader rests after a write, and must hear of a renewal before time goes on.
    clock_.Advance(Leader::kFold);
    leader_.Tick();
    PassASecond();
    leader_.Tick();
    CheckAgainstModel();

    if (Below(4) == 0) {
      ASSERT_THAT(other_.CatchUp(), IsOk());
      EXPECT_EQ(other_.catalog()->Find("r")->checksum(), Present().checksum());
    }
    subscribers_[Below(3)].Connect(AnyServer());
    for (Subscriber& subscriber : subscribers_) subscriber.CatchUpAndCheck();
  }
}

INSTANTIATE_TEST_SUITE_P(, Simulation,
                         testing::Values("balanced", "libmemcached-ketama", "modulo"));

}  // namespace
}  // namespace ringd
