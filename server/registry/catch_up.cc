#include "server/registry/catch_up.h"

#include <algorithm>

#include "base/status.h"

namespace ringd {

absl::StatusOr<std::vector<std::shared_ptr<const RingVersion>>> UnseenVersions(
    ChunkReader& chunks, const Journal& known, const RingVersion* present, const Journal& found) {
  std::vector<stored::VersionRef> unseen = found.Versions();
  Journal::Base base;
  if (known.is_live() && found.Contains(known.latest())) {
    const auto seen = std::find_if(unseen.begin(), unseen.end(), [&](const auto& version) {
      return version.id() == known.latest().id();
    });
    if (seen != unseen.end()) unseen.erase(unseen.begin(), seen + 1);
    base = {known.latest().shape(), present->resource()};
  } else if (!unseen.empty()) {
    unseen.erase(unseen.begin(), unseen.end() - 1);
  }

  std::vector<std::shared_ptr<const RingVersion>> entries;
  for (const stored::VersionRef& version : unseen) {
    RINGD_ASSIGN_OR_RETURN(KeptVersion kept, found.Read(chunks, version, &base));
    base = {version.shape(), kept.resource};
    entries.push_back(
        std::make_shared<RingVersion>(std::move(kept.resource), std::move(kept.change),
                                      entries.empty() ? present : entries.back().get()));
  }
  if (!found.is_live() && known.is_live()) entries.push_back(nullptr);
  return entries;
}

bool HasDiverged(const Journal& known, const Journal& found) {
  if (!known.is_live() || !found.is_live() || found.Contains(known.latest())) return false;
  const uint64_t number = known.latest().version();
  const std::vector<stored::VersionRef> versions = found.Versions();
  return found.latest().version() < number ||
         std::any_of(versions.begin(), versions.end(),
                     [&](const auto& version) { return version.version() == number; });
}

}  // namespace ringd
