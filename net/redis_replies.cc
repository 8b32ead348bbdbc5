#include "net/redis_replies.h"

#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "base/text.h"
#include "net/resp.h"

namespace ringd::resp {

Fields InfoFields(absl::string_view info) {
  Fields fields;
  for (const absl::string_view line : absl::StrSplit(info, "\r\n")) {
    const size_t colon = line.find(':');
    if (colon != absl::string_view::npos)
      fields.emplace(line.substr(0, colon), line.substr(colon + 1));
  }
  return fields;
}

// From fields such as "db0:keys=12,expires=0,avg_ttl=0".
std::map<uint64_t, KeyCounts> InfoKeyspace(const Fields& fields) {
  std::map<uint64_t, KeyCounts> databases;
  for (const auto& [name, value] : fields) {
    const std::optional<uint64_t> number = ParseWholeNumber(absl::StripPrefix(name, "db"));
    if (!number || !absl::StartsWith(name, "db")) continue;
    std::map<absl::string_view, absl::string_view> counts =
        absl::StrSplit(value, absl::ByAnyChar(",="));
    databases[*number] = {.keys = ParseWholeNumber(counts["keys"]).value_or(0),
                          .expires = ParseWholeNumber(counts["expires"]).value_or(0)};
  }
  return databases;
}

std::optional<absl::string_view> TakeScanCursor(absl::string_view& rest) {
  absl::string_view after = rest;
  if (TakeArraySize(after) != 2) return std::nullopt;
  const std::optional<absl::string_view> cursor = TakeBulk(after);
  if (!cursor || !TakeArraySize(after)) return std::nullopt;
  rest = after;
  return cursor;
}

}  // namespace ringd::resp
