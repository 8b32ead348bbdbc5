#include "ring/resource.h"

#include "base/status.h"
#include "ring/config/difference.h"
#include "ring/config/etag.h"

namespace ringd {
namespace {

template <typename T>
auto SpecOf(const T* subject) {
  return subject != nullptr ? &subject->spec() : nullptr;
}

// What has happened to the nodes that only the previous ring of a handover has.
void AddLeavingNodes(const Ring& before, const Ring& after, std::vector<v1::Difference>& out) {
  if (before.previous() == nullptr || after.previous() == nullptr) return;
  std::vector<v1::Difference> leaving;
  for (v1::Difference& one : Differences(&before.previous()->spec(), &after.previous()->spec())) {
    const bool is_of_health = one.field() == "check" || one.field() == "marked down";
    if (is_of_health && after.table().FindNode(one.node()) == kNoNode)
      leaving.push_back(std::move(one));
  }
  out.insert(out.begin(), leaving.begin(), leaving.end());
}

}  // namespace

absl::StatusOr<Resource> Resource::FromImage(const v1::Image& image) {
  if (image.has_router()) {
    RINGD_ASSIGN_OR_RETURN(Router router, Router::Create(image.router()));
    return Resource(std::move(router));
  }
  RINGD_ASSIGN_OR_RETURN(Ring ring, Ring::Restore(image.ring(), image.arcs()));
  if (!IsHandingOver(ring.spec())) return Resource(std::move(ring));
  RINGD_ASSIGN_OR_RETURN(const Ring previous,
                         Ring::Restore(image.previous_ring(), image.previous_arcs()));
  return Resource(ring.WithPrevious(&previous));
}

v1::Image Resource::ToImage(const v1::Position& position) const {
  v1::Image image;
  *image.mutable_position() = position;
  if (router_) *image.mutable_router() = router_->spec();
  if (ring_) {
    *image.mutable_ring() = ring_->spec();
    image.set_arcs(std::string(ring_->arcs()));
    if (const Ring* previous = ring_->previous()) {
      *image.mutable_previous_ring() = previous->spec();
      image.set_previous_arcs(std::string(previous->arcs()));
    }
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
  if (ring_ && after.ring_) AddLeavingNodes(*ring_, *after.ring_, differences);
  if (differences.empty() && ring_->arcs() != after.ring_->arcs()) {
    differences.push_back(ChangedField("", "owners of arcs", "", "changed"));
  }
  return differences;
}

}  // namespace ringd
