#include "server/watch/capabilities.h"

#include "absl/algorithm/container.h"
#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "base/status.h"
#include "ring/config/fields.h"
#include "ring/config/spelling.h"
#include "ring/hash/hash.h"

namespace ringd {
namespace {

constexpr int kMaxItems = 256;
constexpr size_t kMaxItemBytes = 128;

// What the clients of release 0.1.0 can read. Never add to these.
constexpr absl::string_view kFirstHashes[] = {"xxh3",
                                              "md5",
                                              "crc32",
                                              "crc32-15",
                                              "crc16-unmasked",
                                              "fnv1a-32",
                                              "fnv1a-32-signed",
                                              "fnv1-32-signed",
                                              "fnv1a-64-signed",
                                              "fnv1-64-signed",
                                              "one-at-a-time-signed",
                                              "murmur2",
                                              "jenkins",
                                              "hsieh",
                                              "mhash",
                                              "mhash-even",
                                              "java-times33",
                                              "rs",
                                              "js",
                                              "pjw",
                                              "elf",
                                              "ap"};
constexpr v1::Layout::Kind kFirstLayouts[] = {v1::Layout::KIND_ARCS, v1::Layout::KIND_POINTS,
                                              v1::Layout::KIND_POINTS_BACKWARD,
                                              v1::Layout::KIND_BUCKETS};

constexpr v1::Rules::Detour kLastFirstDetour = v1::Rules::DETOUR_REHASH_SUM;

std::string WordFor(v1::Layout::Kind layout) {
  if (!v1::Layout::Kind_IsValid(layout)) return absl::StrCat(static_cast<int>(layout));
  return absl::AsciiStrToLower(absl::StripPrefix(v1::Layout::Kind_Name(layout), "KIND_"));
}

absl::Status CheckCount(absl::string_view field, int count) {
  if (count <= kMaxItems) return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrCat(field, " has ", Grouped(count), " items, past the limit of ", kMaxItems));
}

absl::Status CheckNames(absl::string_view field,
                        const google::protobuf::RepeatedPtrField<std::string>& names) {
  RINGD_RETURN_IF_ERROR(CheckCount(field, names.size()));
  for (const std::string& name : names)
    RINGD_RETURN_IF_ERROR(CheckLine(field, name, kMaxItemBytes));
  return absl::OkStatus();
}

template <typename List, typename IsKnown>
List KnownOf(const List& list, IsKnown is_known) {
  std::vector<typename List::value_type> known;
  for (const auto& item : list) {
    if (is_known(item) && !absl::c_linear_search(known, item)) known.push_back(item);
  }
  if (known.empty() && !list.empty()) known.push_back(list[0]);
  return List(known.begin(), known.end());
}

}  // namespace

Needs NeedsOf(const Ring& ring) {
  return {.hash = ring.table().rules().hash(),
          .layout = ring.table().layout().kind(),
          .profile = ring.profile().name,
          .fence = HasFence(ring.spec()),
          .handover = ring.spec().handover().by(),
          .detour = ring.table().rules().detour()};
}

std::set<Needs> NeedsOf(const Resource& resource, const Catalog& catalog) {
  std::set<Needs> needs;
  if (resource.ring() != nullptr) needs.insert(NeedsOf(*resource.ring()));
  if (resource.router() == nullptr) return needs;
  for (const std::string& name : resource.router()->rings()) {
    if (const RingVersion* entry = catalog.FindRing(name)) needs.insert(NeedsOf(*entry->ring()));
  }
  return needs;
}

bool RoutesTraffic(const v1::Capabilities& capabilities) {
  return capabilities.kind() != v1::Capabilities::KIND_OBSERVER;
}

bool TakesPart(const v1::Capabilities& capabilities, v1::Handover::Method handover) {
  return handover == v1::Handover::METHOD_SERVICE ||
         absl::c_linear_search(capabilities.handovers(), handover);
}

bool CanReadHash(const v1::Capabilities& capabilities, absl::string_view hash) {
  if (capabilities.asks_server()) return true;
  return capabilities.hashes().empty() ? absl::c_linear_search(kFirstHashes, hash)
                                       : absl::c_linear_search(capabilities.hashes(), hash);
}

bool CanReadLayout(const v1::Capabilities& capabilities, v1::Layout::Kind layout) {
  if (capabilities.asks_server()) return true;
  return capabilities.layouts().empty() ? absl::c_linear_search(kFirstLayouts, layout)
                                        : absl::c_linear_search(capabilities.layouts(), layout);
}

bool CanFollowDetour(const v1::Capabilities& capabilities, v1::Rules::Detour detour) {
  if (capabilities.asks_server() || detour == v1::Rules::DETOUR_UNSPECIFIED) return true;
  return capabilities.detours().empty() ? detour <= kLastFirstDetour
                                        : absl::c_linear_search(capabilities.detours(), detour);
}

bool CanReadEveryTable(const v1::Capabilities& capabilities) {
  for (int detour = v1::Rules::DETOUR_WALK; detour <= v1::Rules::Detour_MAX; ++detour) {
    if (!CanFollowDetour(capabilities, static_cast<v1::Rules::Detour>(detour))) return false;
  }
  for (int kind = v1::Layout::KIND_ARCS; kind <= v1::Layout::Kind_MAX; ++kind) {
    if (!CanReadLayout(capabilities, static_cast<v1::Layout::Kind>(kind))) return false;
  }
  return absl::c_all_of(AllHashes(),
                        [&](const Hash& hash) { return CanReadHash(capabilities, hash.name); });
}

std::vector<std::string> Lacks(const v1::Capabilities& capabilities, const std::set<Needs>& needs) {
  std::set<std::string> lacks;
  for (const Needs& ring : needs) {
    if (!CanReadHash(capabilities, ring.hash)) lacks.insert("hash " + ring.hash);
    if (!CanReadLayout(capabilities, ring.layout)) lacks.insert("layout " + WordFor(ring.layout));
    if (!CanFollowDetour(capabilities, ring.detour))
      lacks.insert("detour " + EnumWord(v1::Rules::Detour_Name(ring.detour)));
    if (!RoutesTraffic(capabilities)) continue;
    const auto& profiles = capabilities.profiles();
    if (!ring.profile.empty() && !profiles.empty() &&
        !absl::c_linear_search(profiles, ring.profile)) {
      lacks.insert("profile " + ring.profile);
    }
    if (ring.fence && !capabilities.fence()) lacks.insert("the fence");
    if (ring.handover != v1::Handover::METHOD_UNSPECIFIED &&
        !TakesPart(capabilities, ring.handover))
      lacks.insert("handover by " + EnumWord(v1::Handover::Method_Name(ring.handover)));
  }
  return {lacks.begin(), lacks.end()};
}

absl::Status CheckCapabilities(const v1::Capabilities& capabilities) {
  RINGD_RETURN_IF_ERROR(CheckLine("capabilities.library", capabilities.library(), kMaxItemBytes));
  RINGD_RETURN_IF_ERROR(CheckNames("capabilities.hashes", capabilities.hashes()));
  RINGD_RETURN_IF_ERROR(CheckNames("capabilities.profiles", capabilities.profiles()));
  RINGD_RETURN_IF_ERROR(CheckCount("capabilities.handovers", capabilities.handovers_size()));
  RINGD_RETURN_IF_ERROR(CheckCount("capabilities.detours", capabilities.detours_size()));
  return CheckCount("capabilities.layouts", capabilities.layouts_size());
}

v1::Capabilities Trimmed(const v1::Capabilities& capabilities) {
  // Built anew, since a message keeps the memory of what is cleared from it.
  v1::Capabilities trimmed;
  trimmed.set_kind(capabilities.kind());
  trimmed.set_library(capabilities.library());
  trimmed.set_asks_server(capabilities.asks_server());
  trimmed.set_reports_load(capabilities.reports_load());
  trimmed.set_fence(capabilities.fence());
  trimmed.set_says_goodbye(capabilities.says_goodbye());
  *trimmed.mutable_hashes() = KnownOf(capabilities.hashes(), FindHash);
  *trimmed.mutable_layouts() = KnownOf(capabilities.layouts(), v1::Layout::Kind_IsValid);
  *trimmed.mutable_detours() = KnownOf(capabilities.detours(), v1::Rules::Detour_IsValid);
  *trimmed.mutable_handovers() = KnownOf(capabilities.handovers(), v1::Handover::Method_IsValid);
  *trimmed.mutable_profiles() = KnownOf(capabilities.profiles(), FindProfile);
  return trimmed;
}

}  // namespace ringd
