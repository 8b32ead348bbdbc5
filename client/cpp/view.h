// A ring, or a router and its rings, at one moment: all that a local lookup reads. Immutable.

#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cpp/mirror.h"

namespace ringd {

class View {
 public:
  // Where a key goes.
  struct Place {
    // An index into rings(), or -1 if no route matches.
    int ring = -1;
    // That of the route.
    absl::string_view prefix;
  };

  // Nothing unless the mirror has all that `name` needs.
  static std::optional<View> Of(const std::string& name, const Mirror& mirror);

  // The one ring, or those of the router in order of name.
  const std::vector<Mirror::Copy>& rings() const { return rings_; }

  // The router's, if there is one, and then the rings'.
  std::vector<v1::Position> positions() const;

  Place Route(absl::string_view key) const {
    if (!router_) return {0};
    const int route = router_->Match(key);
    if (route == Router::kNoRoute) return {};
    return {static_cast<int>(router_->RingOfRoute(route)), router_->spec().routes(route).prefix()};
  }

  const std::optional<Router>& router() const { return router_; }
  const v1::Position& router_position() const { return router_position_; }

  // The cache file; docs/reference/routing-table.md has its format.
  std::string ToCache() const;

 private:
  View() = default;

  std::optional<Router> router_;
  v1::Position router_position_;
  std::vector<Mirror::Copy> rings_;
};

// Fails as ReadRecords does, and with FAILED_PRECONDITION for the cache of another name.
absl::StatusOr<Mirror> MirrorFromCache(const std::string& name, absl::string_view file);

}  // namespace ringd
