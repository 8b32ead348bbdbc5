#include "ring/table/table.h"

#include "ring/hash/xxh3.h"
#include "tests/support/rings.h"

namespace ringd {
namespace {

using ::testing::ElementsAre;

// Nodes a, b, c... with one letter of `states` each: live, drained, down (x) or holding.
std::shared_ptr<const Table> Make(const std::string& rules, Layout::Kind kind,
                                  std::vector<NodeIndex> owners, std::vector<uint32_t> values,
                                  absl::string_view states) {
  std::vector<v1::TableNode> nodes(states.size());
  for (size_t i = 0; i < nodes.size(); ++i) {
    nodes[i].set_name(std::string(1, static_cast<char>('a' + i)));
    nodes[i].set_state(
        static_cast<v1::TableNode::State>(1 + absl::string_view("ldxh").find(states[i])));
  }
  return Must(Table::Create(Parse<v1::Rules>("hash: 'xxh3' " + rules), std::move(nodes),
                            Must(Layout::Create(kind, std::move(owners), std::move(values)))));
}

std::string Holders(const Table& table) {
  std::string holders;
  for (size_t entry = 0; entry < table.layout().size(); ++entry) {
    const NodeIndex holder = table.HolderOfEntry(entry);
    holders += holder == kNoNode ? "-" : table.node(holder).name();
  }
  return holders;
}

std::string Walked(const std::string& rules, absl::string_view states,
                   Layout::Kind kind = v1::Layout::KIND_POINTS) {
  return Holders(*Make(rules, kind, {0, 1, 1, 2, 0}, {10, 20, 30, 40, 50}, states));
}

TEST(Layout, PointsTakeTheHashesUpToThem) {
  const auto layout = Must(Layout::Create(v1::Layout::KIND_POINTS, {0, 1, 2}, {10, 10, 1U << 31}));
  const auto find = [&](uint32_t hash) { return layout->Find(hash); };
  EXPECT_THAT((std::vector{find(0), find(10), find(11), find(1U << 31), find(UINT32_MAX)}),
              ElementsAre(0, 0, 2, 2, 0));
}

TEST(Layout, BackwardPointsTakeTheHashesFromThem) {
  const auto layout =
      Must(Layout::Create(v1::Layout::KIND_POINTS_BACKWARD, {0, 1, 2}, {10, 10, UINT32_MAX}));
  const auto find = [&](uint32_t hash) { return layout->Find(hash); };
  EXPECT_THAT((std::vector{find(9), find(10), find(UINT32_MAX - 1), find(UINT32_MAX)}),
              ElementsAre(2, 1, 1, 2));
}

TEST(Layout, BucketsComeInRuns) {
  const auto layout = Must(Layout::Create(v1::Layout::KIND_BUCKETS, {0, 1}, {1, 2}));
  const auto find = [&](uint32_t hash) { return layout->Find(hash); };
  EXPECT_THAT((std::vector{find(0), find(1), find(2), find(3)}), ElementsAre(0, 1, 1, 0));
}

TEST(Table, AKeysArcIsTheTopOfItsXxh3) {
  const Ring ring = Must(Ring::Create(EqualSpec(50)));
  EXPECT_EQ(Xxh3(""), 0x2D06800538D394C2U);
  for (int i = 0; i < 1000; ++i) {
    EXPECT_EQ(ring.table().Owner(Key(i)), ring.table().layout().owners()[Xxh3(Key(i)) >> 48]);
  }
}

TEST(Table, WalksPastMaskedNodes) {
  EXPECT_EQ(Walked("detour: DETOUR_WALK", "lll"), "abbca");
  EXPECT_EQ(Walked("detour: DETOUR_WALK", "lxl"), "accca");
  EXPECT_EQ(Walked("detour: DETOUR_WALK", "dll"), "bbbcb");
  EXPECT_EQ(Walked("detour: DETOUR_WALK", "xxx"), "-----");
  EXPECT_EQ(Walked("detour: DETOUR_WALK", "dll", v1::Layout::KIND_POINTS_BACKWARD), "cbbcc");
  EXPECT_EQ(Walked("", "lxl"), "a--ca");
}

TEST(Table, AWalkMayGiveUp) {
  EXPECT_EQ(Walked("detour: DETOUR_WALK attempts: 1", "lxl"), "a-cca");
  EXPECT_EQ(Walked("detour: DETOUR_WALK attempts: 1", "xxl"), "--cc-");
  EXPECT_EQ(Walked("detour: DETOUR_WALK attempts: 1 last_node_takes_all: true", "xxl"), "ccccc");
}

TEST(Table, AHoldingNodeKeepsItsKeysAndThoseThatReachIt) {
  const auto table =
      Make("detour: DETOUR_WALK", v1::Layout::KIND_POINTS, {0, 1, 2}, {1, 2, 3}, "dhl");
  EXPECT_EQ(Holders(*table), "bbc");
  EXPECT_EQ(table->Holder("k"), 1);
  EXPECT_EQ(table->Owner("k"), kNoNode);
}

TEST(Table, HashesOnlyTheTaggedPart) {
  const auto hashed = [](const std::string& tag, absl::string_view key) {
    KeyHasher::Scratch scratch;
    return Must(KeyHasher::Create(Parse<v1::Rules>("hash: 'xxh3' hash_tag: '" + tag + "'")))
        .HashedBytes(key, scratch);
  };
  EXPECT_EQ(hashed("{}", "x{a}y{b}"), "a");
  EXPECT_EQ(hashed("{}", "x{}y{b}"), "x{}y{b}");
  EXPECT_EQ(hashed("{}", "}a{"), "}a{");
  EXPECT_EQ(hashed("{}", "{{a}}"), "{a");
  EXPECT_EQ(hashed("::", "user:42:name"), "42");
}

TEST(Table, SurvivesTheWireAndNoticesDamage) {
  const Ring ring = Must(Ring::Create(WithDown(EqualSpec(3), {0})));
  const v1::Table sent = ring.table().ToProto();
  EXPECT_EQ(Must(Table::FromProto(sent))->checksum(), ring.table().checksum());

  const auto damaged = [&](const auto& damage) {
    v1::Table table = sent;
    damage(table);
    return Table::FromProto(table).status();
  };
  constexpr auto kDataLoss = absl::StatusCode::kDataLoss;
  EXPECT_THAT(damaged([](v1::Table& t) { t.mutable_nodes(1)->set_address("x"); }),
              IsError(kDataLoss, "checksum"));
  EXPECT_THAT(damaged([](v1::Table& t) { t.mutable_nodes()->RemoveLast(); }),
              IsError(kDataLoss, "a node that it lacks"));
  EXPECT_THAT(damaged([](v1::Table& t) { t.mutable_layout()->mutable_owners()->resize(6); }),
              IsError(kDataLoss, "do not fit"));
  EXPECT_THAT(damaged([](v1::Table& t) { t.mutable_rules()->set_hash("next"); }),
              IsError(absl::StatusCode::kUnimplemented, "unknown hash \"next\""));
}

}  // namespace
}  // namespace ringd
