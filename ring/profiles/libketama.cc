// The first ketama, from Last.fm.

#include <cmath>

#include "ring/profiles/parts.h"

namespace ringd {
namespace {

absl::StatusOr<Placement> Compile(const ProfileInput& input) {
  const auto total = static_cast<float>(TotalWeight(input.members));
  Circle circle;
  for (const Member& member : input.members) {
    // Unlike in GroupCount, the products are double and are rounded to single only once.
    const double share = static_cast<float>(member.node->weight()) / total;
    const auto groups =
        static_cast<float>(share * 40.0 * static_cast<double>(input.members.size()));
    circle.Begin(member);
    circle.AddMd5Groups(member.node->address(), static_cast<size_t>(std::floor(groups)));
  }
  return std::move(circle).Place(MakeRules("md5", v1::Rules::DETOUR_WALK));
}

}  // namespace

Profile LibketamaProfile() { return {.name = "libketama", .compile = Compile}; }

}  // namespace ringd
