#include "server/store/shape.h"

#include "base/bytes.h"
#include "base/status.h"
#include "google/protobuf/io/coded_stream.h"
#include "google/protobuf/io/zero_copy_stream_impl_lite.h"
#include "ring/table/delta.h"

namespace ringd {
namespace {

v1::Node WithoutStatus(v1::Node node) {
  node.clear_status();
  return node;
}

v1::Ring WithoutNodes(v1::Ring ring) {
  ring.clear_nodes();
  ring.clear_status();
  return ring;
}

bool SameShape(const v1::Node& a, const v1::Node& b) {
  if (!a.has_status() && !b.has_status()) return CanonicalBytes(a) == CanonicalBytes(b);
  return CanonicalBytes(WithoutStatus(a)) == CanonicalBytes(WithoutStatus(b));
}

}  // namespace

std::string CanonicalBytes(const google::protobuf::MessageLite& message) {
  std::string bytes(message.ByteSizeLong(), '\0');
  google::protobuf::io::ArrayOutputStream array(bytes.data(), static_cast<int>(bytes.size()));
  {
    google::protobuf::io::CodedOutputStream out(&array);
    out.SetSerializationDeterministic(true);
    message.SerializeWithCachedSizes(&out);
  }
  return bytes;
}

stored::Shape WholeShape(const Resource& resource) {
  stored::Shape shape;
  if (const Ring* ring = resource.ring()) {
    *shape.mutable_ring() = ring->spec();
    shape.mutable_ring()->clear_status();
    for (v1::Node& node : *shape.mutable_ring()->mutable_nodes()) node.clear_status();
    shape.set_arcs(std::string(ring->arcs()));
  } else {
    *shape.mutable_router() = resource.router()->spec();
  }
  return shape;
}

std::optional<stored::Shape> ShapeDelta(const Ring& before, const Ring& after) {
  stored::Shape shape;
  *shape.mutable_ring() = WithoutNodes(after.spec());
  bool same = before.members().size() == after.members().size() &&
              CanonicalBytes(shape.ring()) == CanonicalBytes(WithoutNodes(before.spec()));

  const std::vector<NodeIndex> renumbering =
      MatchNodes(before.table().nodes(), after.table().nodes());
  std::vector<uint32_t> old_place(after.members().size());
  for (size_t place = 0; place < before.members().size(); ++place) {
    const NodeIndex index = renumbering[before.members()[place].index];
    if (index != kNoNode) old_place[index] = place + 1;
  }
  for (const Member& member : after.members()) {
    uint32_t source = old_place[member.index];
    if (source == 0 || !SameShape(*before.members()[source - 1].node, *member.node)) {
      source = 0;
      *shape.mutable_ring()->add_nodes() = WithoutStatus(*member.node);
    }
    shape.add_node_sources(source);
    same &= source == static_cast<uint32_t>(shape.node_sources_size());
  }
  if (same && before.arcs() == after.arcs()) return std::nullopt;

  if (before.arcs().empty() || after.arcs().size() < before.arcs().size()) {
    shape.set_arcs(std::string(after.arcs()));
  } else {
    *shape.mutable_arcs_delta() =
        MakeArcsDelta(before.homes().owners(), renumbering, after.homes().owners());
    shape.set_renumbering(std::string(AsBytes(absl::MakeConstSpan(renumbering))));
  }
  return shape;
}

absl::Status ApplyShape(stored::Shape shape, bool is_delta, v1::Image& image) {
  absl::Status damaged = absl::DataLossError("a stored delta does not fit its base");
  if (shape.has_router()) {
    image.mutable_router()->Swap(shape.mutable_router());
    return absl::OkStatus();
  }
  if (is_delta) {
    google::protobuf::RepeatedPtrField<v1::Node> fresh;
    fresh.Swap(shape.mutable_ring()->mutable_nodes());
    int next_fresh = 0;
    for (const uint32_t source : shape.node_sources()) {
      auto& from = source == 0 ? fresh : *image.mutable_ring()->mutable_nodes();
      const uint32_t place = source == 0 ? next_fresh++ : source - 1;
      if (place >= static_cast<uint32_t>(from.size())) return damaged;
      shape.mutable_ring()->add_nodes()->Swap(&from[static_cast<int>(place)]);
    }
  }
  image.mutable_ring()->Swap(shape.mutable_ring());
  if (!shape.has_arcs_delta()) {
    image.set_arcs(shape.arcs());
    return absl::OkStatus();
  }
  const auto before = FromBytes<NodeIndex>(image.arcs());
  const auto renumbering = FromBytes<NodeIndex>(shape.renumbering());
  if (!before || !renumbering) return damaged;
  RINGD_ASSIGN_OR_RETURN(const auto owners,
                         ApplyArcsDelta(*before, *renumbering, shape.arcs_delta()));
  image.set_arcs(std::string(AsBytes(absl::MakeConstSpan(owners))));
  return absl::OkStatus();
}

}  // namespace ringd
