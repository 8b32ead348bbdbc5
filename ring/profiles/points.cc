// The textbook ring, with enough options to describe a home-made one.

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "base/address.h"
#include "base/limits.h"
#include "base/status.h"
#include "ring/profiles/parts.h"
#include "ring/table/node.h"

namespace ringd {
namespace {

// The parts of a node's label that stand before, between and after its numbers. Splitting first
// keeps an "{i}" in the node's own name as it is.
std::vector<std::string> LabelParts(absl::string_view label, const v1::Node& node) {
  const auto [host, port] = SplitAddress(node.address());
  std::vector<std::string> parts;
  for (const absl::string_view part : absl::StrSplit(label, "{i}")) {
    parts.push_back(absl::StrReplaceAll(part, {{"{address}", node.address()},
                                               {"{host}", host},
                                               {"{port}", port},
                                               {"{name}", NameOf(node)}}));
  }
  return parts;
}

std::string CheckLabel(absl::string_view label) {
  // Bounds a label once it is filled in, and with it the time to compile.
  constexpr size_t kMaxParts = 8;
  const auto braces = [](absl::string_view text) {
    return static_cast<size_t>(std::count(text.begin(), text.end(), '{'));
  };
  size_t unknown = 0;
  for (const std::string& part : LabelParts(label, v1::Node())) unknown += braces(part);
  if (unknown > 0) return "may only have {address}, {host}, {port}, {name} and {i} in braces";
  return braces(label) > kMaxParts ? absl::StrCat("has more than ", kMaxParts, " fields") : "";
}

absl::StatusOr<Placement> Compile(const ProfileInput& input) {
  const uint64_t per_weight = *ParseWholeNumber(input.Option("points"));
  RINGD_RETURN_IF_ERROR(CheckPointTotal(input.members, per_weight));
  const Hash& hash = *FindHash(input.Option(kHashOption));
  Circle circle;
  for (const Member& member : input.members) {
    const std::vector<std::string> parts = LabelParts(input.Option("label"), *member.node);
    circle.Begin(member);
    circle.AddHashes(hash, PointCount(member, per_weight), [&](size_t i, std::string& label) {
      label = parts[0];
      for (size_t part = 1; part < parts.size(); ++part) absl::StrAppend(&label, i, parts[part]);
    });
  }
  return std::move(circle).Place(
      MakeRules(hash.name, v1::Rules::DETOUR_WALK),
      input.Option("ties") == "later" ? Circle::Ties::kLater : Circle::Ties::kEarlier,
      input.Option("direction") == "clockwise" ? v1::Layout::KIND_POINTS
                                               : v1::Layout::KIND_POINTS_BACKWARD);
}

}  // namespace

Profile PointsProfile() {
  using Text = absl::string_view;
  return {
      .name = "points",
      .options = {{kHashOption, "md5", CheckHashName},
                  {"points", "160", [](Text value) { return CheckNumber(value, 1, kMaxPoints); }},
                  {"label", "{address}-{i}", CheckLabel},
                  {"direction", "clockwise",
                   [](Text value) {
                     return CheckOneOf(value, {"clockwise", "counter-clockwise"});
                   }},
                  {"ties", "earlier",
                   [](Text value) {
                     return CheckOneOf(value, {"earlier", "later"});
                   }}},
      .compile = Compile,
      .isolates_changes = true};
}

}  // namespace ringd
