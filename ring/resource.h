// What a name stands for: a ring, a router or nothing. An immutable value that is cheap to copy.

#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "ring/ring.h"
#include "ring/router.h"
#include "ringd/v1/change.pb.h"

namespace ringd {

class Resource {
 public:
  Resource() = default;
  explicit Resource(Ring ring) : ring_(std::move(ring)) {}
  explicit Resource(Router router) : router_(std::make_shared<const Router>(std::move(router))) {}

  static absl::StatusOr<Resource> FromImage(const v1::Image& image);
  v1::Image ToImage(const v1::Position& position) const;

  bool exists() const { return ring_.has_value() || router_ != nullptr; }
  // Null unless it is one.
  const Ring* ring() const { return ring_ ? &*ring_ : nullptr; }
  const Router* router() const { return router_.get(); }

  // Empty for nothing.
  std::string Etag(absl::string_view incarnation) const;

  // Empty if and only if `after` is the same in every way. A ring never becomes a router.
  std::vector<v1::Difference> DifferencesTo(const Resource& after) const;

 private:
  std::optional<Ring> ring_;
  std::shared_ptr<const Router> router_;
};

}  // namespace ringd
