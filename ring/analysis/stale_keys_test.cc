#include "ring/analysis/stale_keys.h"

#include <map>
#include <random>

#include "ring/config/edit.h"
#include "ring/table/node.h"
#include "tests/support/rings.h"

namespace ringd {
namespace {

using ::testing::ElementsAre;
using ::testing::IsEmpty;

class StaleKeys : public testing::TestWithParam<const char*> {
 protected:
  static v1::Ring Flushed() {
    v1::Ring spec = EqualSpec(3, GetParam());
    spec.MergeFrom(Parse<v1::Ring>("rejoin: REJOIN_FLUSH health {check: KIND_REDIS}"));
    return spec;
  }

  // Returns false, and changes nothing, if the edit has to wait.
  bool Edit(const std::function<void(v1::Ring&)>& edit) {
    v1::Ring spec = ring_.spec();
    edit(spec);
    const TrackedRing next = Must(TrackStaleKeys(&ring_, version_, Must(ring_.Next(spec)), 0));
    if (next.returns_stale_keys) return false;
    plan_.Clear();
    EXPECT_THAT(AddCleanups(ring_, next.ring, plan_), IsOk());
    ring_ = next.ring;
    ++version_;
    return true;
  }

  bool SetStatus(const std::string& name, const std::function<void(v1::NodeStatus&)>& set) {
    return Edit([&](v1::Ring& spec) { set(*Must(FindNode(spec, name))->mutable_status()); });
  }

  // As the controllers do once they have deleted the values.
  void Clear(const std::string& name) {
    EXPECT_TRUE(SetStatus(name, [](v1::NodeStatus& status) {
      SetFlush(/*is_owed=*/false, IsCleaning(status), status);
      status.clear_stale_since();
    }));
  }

  std::vector<std::string> Cleanups() const {
    std::vector<std::string> listed;
    for (const v1::Cleanup& one : plan_.cleanups())
      listed.push_back(v1::Cleanup::Kind_Name(one.kind()).substr(5) + " " + one.node());
    return listed;
  }

  Ring ring_ = Must(TrackStaleKeys(nullptr, 0, Must(Ring::Create(Flushed())), 100)).ring;
  uint64_t version_ = 1;
  v1::Plan plan_;
};

INSTANTIATE_TEST_SUITE_P(, StaleKeys,
                         testing::Values("balanced", "php-memcache-consistent", "libketama"));

TEST_P(StaleKeys, APlanNamesWhatIsEmptiedAndSwept) {
  SetStatus("n1", [](auto& status) { status.set_drained(true); });
  EXPECT_THAT(Cleanups(), ElementsAre("EMPTY_ON_RETURN n1"));
  EXPECT_EQ(ring_.spec().status().fence().number(), 101U);
  SetStatus("n1", [](auto& status) { status.set_drained(false); });
  EXPECT_THAT(Cleanups(), ElementsAre("EMPTY n1", "SWEEP n0", "SWEEP n2"));
  EXPECT_NEAR(plan_.later_share(), 0.33, 0.07);
  Edit([](v1::Ring& spec) { spec.set_max_move(0.5); });
  EXPECT_THAT(Cleanups(), IsEmpty());
  EXPECT_EQ(ring_.spec().status().fence().number(), 101U);
}

TEST_P(StaleKeys, KeysWaitForTheSweepBeforeTheyGoBackAndAFormerServerIsEmptied) {
  const auto add = [](v1::Ring& spec) { AppendNode(spec, "x"); };
  const auto remove = [](v1::Ring& spec) { spec.mutable_nodes()->RemoveLast(); };
  Edit(add);
  EXPECT_THAT(Cleanups(), ElementsAre("SWEEP n0", "SWEEP n1", "SWEEP n2"));
  EXPECT_FALSE(Edit(remove));
  for (const char* name : {"n0", "n1", "n2"}) Clear(name);
  EXPECT_TRUE(Edit(remove));
  for (const char* name : {"n0", "n1", "n2"}) Clear(name);
  Edit(add);
  EXPECT_THAT(Cleanups(), testing::Contains("EMPTY x"));
}

// A model of the servers' contents, under random edits, outages and cleanups in any order.
TEST_P(StaleKeys, NoKeyEverReachesAnOldCopy) {
  std::mt19937 random(1);
  std::map<std::string, std::map<std::string, int>> servers;
  std::map<std::string, int> latest;
  for (int step = 0; step < 150; ++step) {
    const v1::Node node = ring_.spec().nodes(static_cast<int>(random() % ring_.members().size()));
    const std::string other = absl::StrCat("n", random() % 5);
    const size_t kind = random() % 8;
    if (kind == 0)
      SetStatus(node.name(), [](auto& status) { status.set_drained(!status.drained()); });
    if (kind == 1)
      Edit(
          [&](v1::Ring& spec) { Must(FindNode(spec, node.name()))->set_weight(1 + random() % 3); });
    if (kind == 2) {
      Edit([&](v1::Ring& spec) {
        if (!FindNode(spec, other).ok())
          AppendNode(spec, other);
        else if (spec.nodes_size() > 2)
          RemoveNodes(spec, {other}).IgnoreError();
      });
    }
    if (kind > 2 && IsReturning(node.status()) && !IsCleaning(node.status())) {
      servers[node.name()].clear();
      Clear(node.name());
    } else if (kind > 2 && OwesSweep(node.status())) {
      v1::Ring spec = ring_.spec();
      std::erase_if(servers[node.name()], [&](const auto& value) {
        const NodeIndex holder = ring_.table().Holder(value.first);
        if (holder == kNoNode || ring_.table().node(holder).name() == node.name()) return false;
        return IsCleaning(Must(FindNode(spec, ring_.table().node(holder).name()))->status());
      });
      Clear(node.name());
    }
    for (int i = 0; i < 200; ++i) {
      const std::string owner = OwnerName(ring_, Key(i));
      if (owner == "-") continue;
      int& value = servers[owner].try_emplace(Key(i), latest[Key(i)]).first->second;
      ASSERT_EQ(value, latest[Key(i)]) << Key(i) << " on " << owner << " at step " << step;
      value = ++latest[Key(i)];
    }
  }
}

}  // namespace

}  // namespace ringd
