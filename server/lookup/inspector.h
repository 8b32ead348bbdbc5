// Answers InspectService's calls from a catalog. Thread-safe.

#pragma once

#include <optional>

#include "absl/status/statusor.h"
#include "base/mutex.h"
#include "ring/analysis/explainer.h"
#include "ringd/v1/inspect.pb.h"
#include "server/registry/catalog.h"

namespace ringd {

class Inspector {
 public:
  absl::StatusOr<v1::ExplainKeyResponse> Answer(const Catalog& catalog,
                                                const v1::ExplainKeyRequest& request);
  absl::StatusOr<v1::GetCircleResponse> Answer(const Catalog& catalog,
                                               const v1::GetCircleRequest& request);

 private:
  absl::StatusOr<Explainer> ExplainerOf(const Ring& ring);

  // A page asks about one version again and again, and an explainer can take as long to make as
  // its ring. The lock is held meanwhile, so that readers cannot start many such builds at once.
  Mutex mutex_;
  std::optional<Explainer> latest_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace ringd
