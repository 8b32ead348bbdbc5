// The way of one key through a ring, step by step.

#pragma once

#include "absl/status/statusor.h"
#include "client/ringctl/output.pb.h"
#include "ring/ring.h"

namespace ringd {

class Explainer {
 public:
  static absl::StatusOr<Explainer> Create(const Ring& ring);

  // All but the position and the route.
  ctl::Explanation Explain(absl::string_view key) const;

 private:
  Explainer(Ring ring, Ring whole) : ring_(std::move(ring)), whole_(std::move(whole)) {}

  Ring ring_;
  // The same with every node live, which for a profile that rebuilds is another layout.
  Ring whole_;
};

void PrintExplanation(const ctl::Explanation& explanation);

}  // namespace ringd
