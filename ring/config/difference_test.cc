#include "ring/config/difference.h"

#include "ring/config/etag.h"
#include "tests/support/rings.h"

namespace ringd {
namespace {

using ::testing::ElementsAre;

std::vector<std::string> Lines(const v1::Ring& before, const v1::Ring& after) {
  std::vector<std::string> lines;
  for (const v1::Difference& d : Differences(&before, &after)) {
    lines.push_back(absl::StrCat(d.node(), "|", d.field(), "|", d.before(), "|", d.after()));
  }
  return lines;
}

TEST(Differences, ListSettingsNodesAndOrder) {
  v1::Ring after = Spec({1, 7, 1});
  after.set_max_move(0.25);
  after.mutable_nodes()->SwapElements(0, 1);
  after.mutable_nodes(2)->set_name("n9");
  EXPECT_THAT(Lines(EqualSpec(3), after),
              ElementsAre("|max_move||0.25", "n1|weight|1|7", "n9|||n2.example:6379, weight 1",
                          "n2||n2.example:6379, weight 1|", "|node order||changed"));
  EXPECT_THAT(Lines(after, after), ElementsAre());
}

TEST(Etag, FollowsOperatorsAndNotRingd) {
  const std::string etag = Etag("i", EqualSpec(2));
  const auto with = [](const std::string& first_node, const std::string& more = "") {
    v1::Ring ring = EqualSpec(2);
    ring.mutable_nodes(0)->MergeFrom(Parse<v1::Node>(first_node));
    ring.MergeFrom(Parse<v1::Ring>(more));
    return Etag("i", ring);
  };
  EXPECT_EQ(with("status {check_failed: true ramp {step_count: 2}}"), etag);
  EXPECT_EQ(with("", "nodes {address: 'pod' status {lease {id: '1'}}}"), etag);
  EXPECT_NE(with("status {drained: true}"), etag);
  EXPECT_NE(with("labels {key: 'rack' value: ''}"), etag);
  EXPECT_NE(with("", "max_move: 0"), etag);
  EXPECT_NE(Etag("j", EqualSpec(2)), etag);
}

// Sets each single field within `part` in turn, and calls `visit` after each.
void SetEachField(google::protobuf::Message& part,
                  const std::function<void(const std::string& field)>& visit) {
  using Field = google::protobuf::FieldDescriptor;
  const google::protobuf::Reflection& reflection = *part.GetReflection();
  for (int i = 0; i < part.GetDescriptor()->field_count(); ++i) {
    const Field* field = part.GetDescriptor()->field(i);
    if (field->is_repeated()) continue;
    if (field->cpp_type() == Field::CPPTYPE_MESSAGE) {
      SetEachField(*reflection.MutableMessage(&part, field), visit);
      continue;
    }
    const char* value = field->cpp_type() == Field::CPPTYPE_STRING ? "'x'" : "1";
    ASSERT_TRUE(google::protobuf::TextFormat::ParseFieldValueFromString(value, field, &part));
    visit(std::string(field->full_name()));
  }
}

TEST(Differences, EveryFieldMakesOneAndEverySettingChangesTheEtag) {
  v1::Ring ring = EqualSpec(1);
  ring.clear_name();
  ring.mutable_nodes(0)->set_weight(2);
  v1::Ring before = ring;
  const auto check = [&](const std::string& field) {
    EXPECT_FALSE(Differences(&before, &ring).empty()) << field;

    // Of the fields from `migration` on, these are the ones that operators set.
    const bool is_setting = !ring.has_migration() || field.starts_with("ringd.v1.NodeConnect") ||
                            field.starts_with("ringd.v1.Discovery.") ||
                            field.starts_with("ringd.v1.KubernetesService");
    if (is_setting && field != "ringd.v1.Ring.name") {
      EXPECT_NE(Etag("i", before), Etag("i", ring)) << field;
    }
    before = ring;
  };
  SetEachField(ring, check);
  SetEachField(*ring.mutable_nodes(0), check);
}

}  // namespace
}  // namespace ringd
