// Checks rings and routers as users wrote them. Errors carry the path of the field; see AtField.

#pragma once

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "ringd/v1/ring.pb.h"

namespace ringd {

// Fills in the defaults, so that equal rings are equal messages, and checks every field.
absl::Status Normalize(v1::Ring& ring);

// The part of Normalize that is worth doing before a ring from elsewhere is copied.
absl::Status CheckSize(const v1::Ring& ring);

// Checks all but that the rings exist.
absl::Status CheckRouter(const v1::Router& router);

// The name of a ring or router.
absl::Status CheckName(absl::string_view name);

}  // namespace ringd
