// The way of one key through a ring, step by step. Immutable.

#pragma once

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "ring/ring.h"
#include "ringd/v1/inspect.pb.h"

namespace ringd {

class Explainer {
 public:
  static absl::StatusOr<Explainer> Create(const Ring& ring);

  // Whether Create has to compile the ring a second time.
  static bool IsCostly(const Ring& ring) {
    return &ring.homes() != &ring.table().layout() ||
           (ring.profile().rebuilds && ring.table().live_count() < ring.members().size());
  }

  // All but the position, the route and the replicas.
  v1::ExplainKeyResponse Explain(absl::string_view key) const;

  const Table& table() const { return ring_.table(); }

  // A table whose layout gives the keys' homes.
  const Table& homes() const { return whole_.table(); }

 private:
  Explainer(Ring ring, Ring whole) : ring_(std::move(ring)), whole_(std::move(whole)) {}

  Ring ring_;
  // The same with every node live, which for a profile that rebuilds is another layout.
  Ring whole_;
};

}  // namespace ringd
