#include "ring/router.h"

#include <algorithm>
#include <set>

#include "base/status.h"
#include "ring/config/validate.h"

namespace ringd {

absl::StatusOr<Router> Router::Create(v1::Router spec) {
  RINGD_RETURN_IF_ERROR(CheckRouter(spec));
  Router router;
  std::set<std::string> rings;
  std::set<size_t> lengths;
  for (int i = 0; i < spec.routes_size(); ++i) {
    rings.insert(spec.routes(i).ring());
    lengths.insert(spec.routes(i).prefix().size());
    router.route_of_prefix_[spec.routes(i).prefix()] = i;
  }
  router.rings_.assign(rings.begin(), rings.end());
  router.lengths_.assign(lengths.rbegin(), lengths.rend());
  for (const v1::Route& route : spec.routes()) {
    router.ring_of_route_.push_back(
        std::lower_bound(router.rings_.begin(), router.rings_.end(), route.ring()) -
        router.rings_.begin());
  }
  router.spec_ = std::move(spec);
  return router;
}

int Router::Match(absl::string_view key) const {
  for (const size_t length : lengths_) {
    if (length > key.size()) continue;
    const auto found = route_of_prefix_.find(key.substr(0, length));
    if (found != route_of_prefix_.end()) return found->second;
  }
  return kNoRoute;
}

}  // namespace ringd
