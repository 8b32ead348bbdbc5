// Picks a key's route by its longest matching prefix. Immutable.

#pragma once

#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "ringd/v1/ring.pb.h"

namespace ringd {

class Router {
 public:
  static constexpr int kNoRoute = -1;

  static absl::StatusOr<Router> Create(v1::Router spec);

  const v1::Router& spec() const { return spec_; }

  // Each ring that a route names, once, in order of name.
  const std::vector<std::string>& rings() const { return rings_; }

  // An index into the routes, or kNoRoute.
  int Match(absl::string_view key) const;

  // An index into rings().
  size_t RingOfRoute(int route) const { return ring_of_route_[route]; }

 private:
  Router() = default;

  v1::Router spec_;
  std::vector<std::string> rings_;
  std::vector<size_t> ring_of_route_;
  absl::flat_hash_map<std::string, int> route_of_prefix_;
  // The distinct lengths of the prefixes, longest first.
  std::vector<size_t> lengths_;
};

}  // namespace ringd
