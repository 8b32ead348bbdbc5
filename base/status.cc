#include "base/status.h"

#include "absl/strings/cord.h"
#include "absl/strings/str_cat.h"

namespace ringd {
namespace {

constexpr char kFieldPayload[] = "ringd/field";

}  // namespace

absl::Status AtField(absl::string_view path, absl::Status status) {
  status.SetPayload(kFieldPayload, absl::Cord(std::string(path)));
  return status;
}

std::string FieldOf(const absl::Status& status) {
  return std::string(status.GetPayload(kFieldPayload).value_or(absl::Cord()));
}

absl::Status WithContext(absl::string_view context, const absl::Status& status) {
  if (status.ok()) return status;
  return AtField(FieldOf(status), {status.code(), absl::StrCat(context, ": ", status.message())});
}

}  // namespace ringd
