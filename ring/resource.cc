#include "ring/resource.h"

#include "base/status.h"
#include "ring/config/difference.h"

namespace ringd {
namespace {

template <typename T>
auto SpecOf(const T* subject) {
  return subject != nullptr ? &subject->spec() : nullptr;
}

}  // namespace

absl::StatusOr<Resource> Resource::FromImage(const v1::Image& image) {
  if (image.has_router()) {
    RINGD_ASSIGN_OR_RETURN(Router router, Router::Create(image.router()));
    return Resource(std::move(router));
  }
  RINGD_ASSIGN_OR_RETURN(Ring ring, Ring::Restore(image.ring(), image.arcs()));
  return Resource(std::move(ring));
}

v1::Image Resource::ToImage(const v1::Position& position) const {
  v1::Image image;
  *image.mutable_position() = position;
  if (router_) *image.mutable_router() = router_->spec();
  if (ring_) {
    *image.mutable_ring() = ring_->spec();
    image.set_arcs(std::string(ring_->arcs()));
  }
  return image;
}

std::string Resource::Etag(absl::string_view incarnation) const {
  if (ring_) return ringd::Etag(incarnation, ring_->spec());
  return router_ ? ringd::Etag(incarnation, router_->spec()) : "";
}

std::vector<v1::Difference> Resource::DifferencesTo(const Resource& after) const {
  if (router_ || after.router_) return Differences(SpecOf(router()), SpecOf(after.router()));
  if (!ring_ && !after.ring_) return {};
  std::vector<v1::Difference> differences = Differences(SpecOf(ring()), SpecOf(after.ring()));
  if (differences.empty() && ring_->arcs() != after.ring_->arcs()) {
    differences.push_back(ChangedField("", "owners of arcs", "", "changed"));
  }
  return differences;
}

}  // namespace ringd
