// The two strategies of PHP's `memcache` extension. For `memcached`, see libmemcached.cc.

#include "absl/strings/str_cat.h"
#include "base/address.h"
#include "base/status.h"
#include "ring/profiles/parts.h"

namespace ringd {
namespace {

constexpr char kAttemptsOption[] = "max_failover_attempts";
constexpr uint64_t kPointsPerWeight = 160;
constexpr uint32_t kBuckets = 1024;

std::vector<Option> Options() {
  using Text = absl::string_view;
  return {{kHashOption, "crc32",
           [](Text value) {
             return CheckOneOf(value, {"crc32", "fnv1a-32-signed"});
           }},
          {kAttemptsOption, "20", [](Text value) { return CheckNumber(value, 0, 1000); }}};
}

v1::Rules RulesOf(const ProfileInput& input) {
  v1::Rules rules = MakeRules(input.Option(kHashOption), v1::Rules::DETOUR_REHASH_SUFFIX,
                              *ParseWholeNumber(input.Option(kAttemptsOption)));
  rules.set_clean_key(true);
  return rules;
}

absl::StatusOr<Placement> CompileStandard(const ProfileInput& input) {
  v1::Rules rules = RulesOf(input);
  rules.set_fifteen_bits(true);
  return PlaceInSlots(std::move(rules), input.members);
}

absl::StatusOr<Placement> CompileConsistent(const ProfileInput& input) {
  RINGD_RETURN_IF_ERROR(CheckPointTotal(input.members, kPointsPerWeight));
  Circle circle;
  for (const Member& member : input.members) {
    const auto [host, port] = SplitAddress(member.node->address());
    circle.Begin(member);
    circle.AddNumbered(*FindHash(input.Option(kHashOption)), absl::StrCat(host, ":", port),
                       PointCount(member, kPointsPerWeight));
  }
  RINGD_ASSIGN_OR_RETURN(Placement placement, std::move(circle).Place(RulesOf(input)));

  // The circle is only read at even intervals, to fill the buckets.
  const Layout& points = *placement.layout;
  std::vector<NodeIndex> owners(points.empty() ? 0 : kBuckets);
  for (uint32_t bucket = 0; bucket < owners.size(); ++bucket) {
    owners[bucket] = points.owners()[points.Find(bucket * (UINT32_MAX / kBuckets))];
  }
  RINGD_ASSIGN_OR_RETURN(placement.layout, Layout::Create(v1::Layout::KIND_BUCKETS, owners,
                                                          std::vector<uint32_t>(owners.size(), 1)));
  return placement;
}

}  // namespace

Profile PhpMemcacheStandardProfile() {
  return {.name = "php-memcache-standard", .options = Options(), .compile = CompileStandard};
}

Profile PhpMemcacheConsistentProfile() {
  return {.name = "php-memcache-consistent",
          .options = Options(),
          .compile = CompileConsistent,
          .isolates_changes = true};
}

}  // namespace ringd
