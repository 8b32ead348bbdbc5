#include "ring/config/etag.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "ring/config/spelling.h"
#include "ring/hash/xxh3.h"
#include "ring/table/node.h"

namespace ringd {
namespace {

void AppendFields(const FieldValues& fields, std::string& out) {
  for (const auto& [field, value] : fields) {
    absl::StrAppend(&out, field.size(), ":", field, value.size(), ":", value);
  }
  out += '\n';
}

std::string Digest(absl::string_view bytes) { return absl::StrFormat("%016x", Xxh3(bytes)); }

}  // namespace

std::string Etag(absl::string_view incarnation, const v1::Ring& ring) {
  std::string bytes(incarnation);
  AppendFields(SettingsOf(ring), bytes);
  for (const v1::Node& node : ring.nodes()) {
    // ringd removes these by itself, so of them only an operator's marks may count.
    if (!IsManaged(node)) {
      AppendFields(SettingsOf(node), bytes);
    } else if (FieldValues marks = MarksOf(node); !marks.empty()) {
      marks["name"] = NameOf(node);
      AppendFields(marks, bytes);
    }
  }
  return Digest(bytes);
}

std::string Etag(absl::string_view incarnation, const v1::Router& router) {
  std::string bytes(incarnation);
  AppendFields(SettingsOf(router), bytes);
  return Digest(bytes);
}

}  // namespace ringd
