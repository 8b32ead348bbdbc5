// Errors about one field of a ring or router, and the checks that many fields share. Each error
// carries the field's path; see AtField.

#pragma once

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "base/status.h"
#include "google/protobuf/duration.pb.h"

namespace ringd {

template <typename... Parts>
absl::Status Invalid(absl::string_view field, const Parts&... parts) {
  return AtField(field, absl::InvalidArgumentError(absl::StrCat(parts...)));
}

// Makes an error about part of a message into one about the whole.
absl::Status Within(absl::string_view field, absl::string_view context, const absl::Status& status);

// Text of one line and at most `max_bytes`.
absl::Status CheckLine(absl::string_view what, absl::string_view text, size_t max_bytes);

absl::Status CheckShare(absl::string_view field, double share);

absl::Status CheckDuration(absl::string_view what, const google::protobuf::Duration& duration,
                           absl::Duration shortest, absl::Duration longest);

}  // namespace ringd
