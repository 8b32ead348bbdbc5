// Renders a ring to one file: once, or at each of its versions.

#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "ringctl/render/targets.h"
#include "ringd/v1/lookup.pb.h"

namespace ringd {

struct RenderJob {
  // Whether the file changed.
  absl::StatusOr<bool> Write(const Ring& ring) const;
  // The command of --exec, if there is one.
  absl::Status Run() const;

  Invocation& invocation;
  Target target;
  std::string out;
  absl::Duration timeout;
};

// Subscribes until the first heartbeat, which says that all has come and how stale it may be.
absl::Status WriteTableOnce(const RenderJob& job, v1::WatchRequest request);

// Keeps the file in step with the ring, until an error that waiting cannot mend.
absl::Status KeepRendering(const RenderJob& job, v1::WatchRequest request);

}  // namespace ringd
