#include "ring/config/fields.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "base/duration.h"
#include "base/limits.h"
#include "base/text.h"

namespace ringd {

absl::Status Within(absl::string_view field, absl::string_view context,
                    const absl::Status& status) {
  if (status.ok()) return status;
  return AtField(absl::StrCat(field, ".", FieldOf(status)), WithContext(context, status));
}

absl::Status CheckShare(absl::string_view field, double share) {
  if (share >= 0 && share <= 1) return absl::OkStatus();
  return Invalid(field, field, " ", share, " is not a share from 0 to 1");
}

absl::Status CheckLine(absl::string_view what, absl::string_view text, size_t max_bytes) {
  if (text.size() > max_bytes) {
    return Invalid(what, Quote(text), " in ", Printable(what.substr(0, kMaxNameBytes)),
                   " is past the limit of ", Grouped(max_bytes), " bytes");
  }
  if (std::any_of(text.begin(), text.end(), absl::ascii_iscntrl) || !IsUtf8(text)) {
    return Invalid(what, Quote(text), " in ", Printable(what.substr(0, kMaxNameBytes)),
                   " must be UTF-8 with no control characters");
  }
  return absl::OkStatus();
}

absl::Status CheckDuration(absl::string_view what, const google::protobuf::Duration& duration,
                           absl::Duration shortest, absl::Duration longest) {
  if (FromProto(duration) >= shortest && FromProto(duration) <= longest) return absl::OkStatus();
  return Invalid(what, what, " ", DurationText(duration), " is not from ",
                 absl::FormatDuration(shortest), " to ", absl::FormatDuration(longest));
}

}  // namespace ringd
