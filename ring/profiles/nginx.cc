// nginx's `hash ... consistent`.

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "base/address.h"
#include "base/bytes.h"
#include "base/status.h"
#include "ring/hash/bytewise.h"
#include "ring/profiles/parts.h"

namespace ringd {
namespace {

constexpr uint64_t kPointsPerWeight = 160;

HostAndPort Split(absl::string_view address) {
  constexpr absl::string_view kSocket = "unix:";
  if (absl::StartsWithIgnoreCase(address, kSocket)) return {address.substr(kSocket.size()), ""};
  return SplitAddress(address);
}

absl::StatusOr<Placement> Compile(const ProfileInput& input) {
  RINGD_RETURN_IF_ERROR(CheckPointTotal(input.members, kPointsPerWeight));
  Circle circle;
  for (const Member& member : input.members) {
    const auto [host, port] = Split(member.node->address());
    std::string label = absl::StrCat(host, std::string(1, '\0'), port);
    const size_t size = label.size();
    circle.Begin(member);
    uint32_t point = 0;
    for (size_t left = PointCount(member, kPointsPerWeight); left > 0; --left) {
      label.resize(size);
      AppendInteger(point, label);
      point = Crc32(label);
      circle.Add(point);
    }
  }
  // After 20 further points nginx takes turns among the live nodes, which decides nothing unless
  // there is just one.
  v1::Rules rules = MakeRules("crc32", v1::Rules::DETOUR_WALK, 20);
  rules.set_last_node_takes_all(true);
  return std::move(circle).Place(std::move(rules), Circle::Ties::kOnlyEarlierIsKept);
}

}  // namespace

Profile NginxConsistentProfile() {
  return {.name = "nginx-consistent", .compile = Compile, .isolates_changes = true};
}

}  // namespace ringd
