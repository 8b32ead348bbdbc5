// The KetamaNodeLocator of Java's spymemcached.

#include "ring/profiles/parts.h"

namespace ringd {
namespace {

absl::StatusOr<Placement> Compile(const ProfileInput& input) {
  const bool is_short = input.Option("key_format") == "libmemcached";
  const bool is_weighted = IsWeighted(input.ring);
  const uint64_t total = TotalWeight(input.members);
  Circle circle;
  for (const Member& member : input.members) {
    const v1::Node& node = *member.node;
    circle.Begin(member);
    circle.AddMd5Groups(is_short ? ShortAddress(node) : node.address(),
                        is_weighted ? GroupCount(node.weight(), total, input.members.size()) : 40);
  }
  return std::move(circle).Place(MakeRules("md5", v1::Rules::DETOUR_REHASH_SUM, 6),
                                 Circle::Ties::kLater);
}

std::string CheckKeyFormat(absl::string_view value) {
  return CheckOneOf(value, {"spymemcached", "libmemcached"});
}

}  // namespace

Profile SpymemcachedKetamaProfile() {
  return {.name = "spymemcached-ketama",
          .options = {{"key_format", "spymemcached", CheckKeyFormat}},
          .compile = Compile};
}

}  // namespace ringd
