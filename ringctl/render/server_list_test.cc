#include "ringctl/render/server_list.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

namespace ringd {
namespace {

// One node that is joining in four steps, on its way to weight 2.
Ring Ramping(uint32_t steps_done) {
  v1::Ring spec;
  spec.set_name("r");
  spec.set_profile("nginx-consistent");
  v1::Node& node = *spec.add_nodes();
  node.set_address("h:1");
  node.set_weight(2);
  node.mutable_status()->mutable_ramp()->set_step_count(4);
  node.mutable_status()->mutable_ramp()->set_steps_done(steps_done);
  return Ring::Create(spec).value();
}

TEST(ServerListTest, RefusesARampAtAFractionalWeight) {
  EXPECT_THAT(std::string(ServerListOf(Ramping(3), "nginx-consistent").status().message()),
              testing::HasSubstr("in the middle of a ramp, at weight 1.5"));
}

TEST(ServerListTest, ListsARampAtAWholeWeightWithThatWeight) {
  EXPECT_EQ(ServerListOf(Ramping(2), "nginx-consistent").value().at(0).weight, 1U);
}

}  // namespace
}  // namespace ringd
