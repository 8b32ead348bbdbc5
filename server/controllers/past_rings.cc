#include "server/controllers/past_rings.h"

#include "base/status.h"

namespace ringd {
namespace {

// Each holds a table.
constexpr size_t kMaxRings = 32;

}  // namespace

absl::StatusOr<std::vector<Ring>> ReadPastRings(const Registry& registry, const std::string& name,
                                                uint64_t clean_version, bool is_thorough) {
  std::vector<Ring> rings;
  const auto add = [&](uint64_t version) {
    const absl::StatusOr<KeptVersion> kept = registry.ReadVersion(name, version);
    if (!kept.ok()) return absl::IsNotFound(kept.status()) ? absl::OkStatus() : kept.status();
    const Ring* const ring = kept->resource.ring();
    if (ring == nullptr) return absl::OkStatus();
    // Counting old outages too would soon make every key expected on every node.
    const bool is_unswept = ring->spec().status().fence().number() == 0 &&
                            ring->table().live_count() == ring->members().size();
    if (version >= clean_version || is_unswept) rings.push_back(*ring);
    return absl::OkStatus();
  };
  RINGD_RETURN_IF_ERROR(add(clean_version));
  if (rings.empty() || !is_thorough) return rings;

  RINGD_ASSIGN_OR_RETURN(const auto changes, registry.History(name, UINT64_MAX, SIZE_MAX));
  for (const v1::Change& change : changes) {
    const bool is_new_table = change.moved_share() > 0 || &change == &changes.back() ||
                              change.cause() == v1::Change::CAUSE_EDIT;
    if (is_new_table && rings.size() < kMaxRings)
      RINGD_RETURN_IF_ERROR(add(change.position().version()));
  }
  return rings;
}

}  // namespace ringd
