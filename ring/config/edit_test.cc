#include "ring/config/edit.h"

#include "tests/support/rings.h"

namespace ringd {
namespace {

void ExpectRing(const v1::Ring& ring, const std::string& expected) {
  EXPECT_EQ(ring.DebugString(), Parse<v1::Ring>(expected).DebugString());
}

TEST(Merge, LeavesStatusAndManagedNodesAlone) {
  const auto present = Parse<v1::Ring>(R"(
    nodes {address: 'a' status {drained: true}} nodes {address: 'pod' status {lease {id: '1'}}}
    nodes {address: 'b'} nodes {address: 'old' status {ramp {remove: true}}})");
  ExpectRing(Merge(&present, Parse<v1::Ring>(R"(
    nodes {address: 'a' weight: 2} nodes {address: 'c' status {marked_down: true}})")),
             R"(
    nodes {address: 'a' weight: 2 status {drained: true}}
    nodes {address: 'pod' status {lease {id: '1'}}}
    nodes {address: 'c'} nodes {address: 'old' status {ramp {remove: true}}})");
  ExpectRing(Declared(present), "nodes {address: 'a'} nodes {address: 'b'}");
}

TEST(WithPresentStatus, KeepsDrainsAndHealthButNotRamps) {
  ExpectRing(WithPresentStatus(
                 Parse<v1::Ring>("nodes {address: 'a' status {check_failed: true ramp {}}}"),
                 Parse<v1::Ring>("nodes {address: 'a' status {drained: true}} migration {}")),
             "nodes {address: 'a' status {check_failed: true}}");
}

TEST(AsRestored, ANodeThatIsNowListedDependsOnNoLeaseOrDiscovery) {
  const auto present = Parse<v1::Ring>("nodes {address: 'a'} nodes {address: 'b'}");
  ExpectRing(AsRestored(&present, Parse<v1::Ring>(R"(
    nodes {address: 'a' status {lease {id: '1'} departing: true}}
    nodes {address: 'b' status {discovered {} drained: true}})")),
             "nodes {address: 'a' status {}} nodes {address: 'b' status {drained: true}}");
}

TEST(UpdateNode, AnUnnamedNodeKeepsItsIdentityAtANewAddress) {
  auto ring = Parse<v1::Ring>("nodes {address: 'a' zone: 'east'}");
  ASSERT_THAT(UpdateNode(ring, Parse<v1::Node>("name: 'a' address: 'b'"), {}), IsOk());
  ExpectRing(ring, "nodes {name: 'a' address: 'b' zone: 'east'}");
}

TEST(UpdateNode, AMaskCanClearAField) {
  auto ring = Parse<v1::Ring>("nodes {address: 'a' zone: 'east'}");
  ASSERT_THAT(UpdateNode(ring, Parse<v1::Node>("name: 'a' weight: 9"), {"zone"}), IsOk());
  ExpectRing(ring, "nodes {address: 'a'}");
  EXPECT_THAT(UpdateNode(ring, Parse<v1::Node>("name: 'a'"), {"colour"}),
              IsError(absl::StatusCode::kInvalidArgument, "\"colour\""));
}

TEST(Edits, NameTheNodeThatIsMissingOrTaken) {
  v1::Ring ring = EqualSpec(2);
  EXPECT_THAT(AddNode(ring, ring.nodes(1)), IsError(absl::StatusCode::kAlreadyExists, "\"n1\""));
  EXPECT_THAT(RemoveNodes(ring, {"n0", "n7"}), IsError(absl::StatusCode::kNotFound, "\"n7\""));
  EXPECT_EQ(ring.nodes_size(), 2);
}

}  // namespace
}  // namespace ringd
