// twemproxy's `ketama` and `modula` distributions.

#include <algorithm>
#include <tuple>

#include "base/address.h"
#include "base/status.h"
#include "ring/profiles/parts.h"

namespace ringd {
namespace {

// The size of the buffer that twemproxy formats a point's label in, less its terminator.
constexpr size_t kMaxLabelLength = 272;

std::string LabelOf(const v1::Node& node) {
  if (!node.name().empty()) return node.name();
  return IsSocketPath(node.address()) ? node.address() + ":" : ShortAddress(node);
}

// twemproxy sorts its servers, so the order of the file never matters.
std::vector<Member> InOrder(absl::Span<const Member> members) {
  std::vector<std::tuple<size_t, std::string, NodeIndex, const Member*>> keyed;
  for (const Member& member : members) {
    const std::string label = LabelOf(*member.node);
    keyed.emplace_back(label.size(), label, member.index, &member);
  }
  std::sort(keyed.begin(), keyed.end());
  std::vector<Member> sorted;
  sorted.reserve(keyed.size());
  for (const auto& key : keyed) sorted.push_back(*std::get<const Member*>(key));
  return sorted;
}

v1::Rules RulesOf(const ProfileInput& input) {
  v1::Rules rules = MakeRules(input.Option(kHashOption));
  rules.set_empty_key_is_zero(true);
  return rules;
}

absl::StatusOr<Placement> CompileKetama(const ProfileInput& input) {
  RINGD_ASSIGN_OR_RETURN(
      Placement placement,
      KetamaCircle(InOrder(input.members), LabelOf, kMaxLabelLength).Place(RulesOf(input)));
  if (input.Option(kHashOption) == "crc32-15") {
    placement.warnings.emplace_back(
        "with the 15-bit hash crc32-15, which twemproxy calls crc32, nearly every key lands on one "
        "node");
  }
  return placement;
}

absl::StatusOr<Placement> CompileModula(const ProfileInput& input) {
  return PlaceInSlots(RulesOf(input), InOrder(input.members));
}

Option HashOption() { return {kHashOption, "fnv1a-64-signed", CheckHashName}; }

}  // namespace

Profile TwemproxyKetamaProfile() {
  return {.name = "twemproxy-ketama",
          .options = {HashOption()},
          .compile = CompileKetama,
          .rebuilds = true};
}

Profile TwemproxyModulaProfile() {
  return {.name = "twemproxy-modula",
          .options = {HashOption()},
          .compile = CompileModula,
          .rebuilds = true};
}

}  // namespace ringd
