#include "ringctl/import/draft.h"

#include <algorithm>
#include <map>

#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "base/read_file.h"
#include "ringctl/files/values.h"

namespace ringd {

std::string Source::At(int line) const { return Place(path, line); }

void Draft::NameRepeatedServers() {
  std::map<std::string, int> seen;
  for (Server& server : servers) {
    const int count = ++seen[server.address];
    if (count == 1) continue;
    server.name = absl::StrCat(server.address, "#", count);
    Warn(server.place, Quote(server.address), " is listed again, and becomes the node ",
         Quote(server.name));
  }
}

absl::StatusOr<Ring> Draft::Compile() {
  if (servers.empty()) return Refuse(place, "no server is listed");
  v1::Ring whole = spec;
  for (const Server& server : servers) {
    v1::Node& node = *whole.add_nodes();
    node.set_name(server.name);
    node.set_address(server.address);
    node.set_weight(std::min<uint64_t>(server.weight, UINT32_MAX));
  }
  absl::StatusOr<Ring> ring = Ring::Create(std::move(whole));
  if (!ring.ok()) {
    const std::string field = FieldOf(ring.status());
    const absl::string_view rest = absl::StripPrefix(field, "nodes[");
    const size_t index = ParseWholeNumber(rest.substr(0, rest.find(']'))).value_or(servers.size());
    return Refuse(index < servers.size() ? servers[index].place : place, ring.status().message());
  }
  for (const std::string& warning : ring->warnings()) Warn(place, warning);
  return ring;
}

absl::Status RefuseUnknown(absl::string_view place, absl::string_view setting) {
  return Refuse(place, "the setting ", Quote(setting),
                " is not known here, and may change where keys go; if it does not, import a copy "
                "of the file without it");
}

std::string TheirWord(absl::Span<const Synonym> synonyms, absl::string_view ours) {
  for (const Synonym& synonym : synonyms) {
    if (synonym.ours == ours) return std::string(synonym.theirs);
  }
  return "";
}

absl::StatusOr<std::string> OurWord(absl::Span<const Synonym> synonyms, absl::string_view place,
                                    absl::string_view setting, absl::string_view theirs) {
  std::vector<absl::string_view> known;
  for (const Synonym& synonym : synonyms) {
    if (synonym.theirs == theirs) return std::string(synonym.ours);
    known.push_back(synonym.theirs);
  }
  return Refuse(place, setting, " ", Quote(theirs), " cannot be reproduced; it must be one of ",
                absl::StrJoin(known, ", "));
}

bool IsAmong(absl::string_view word, absl::string_view words) {
  const auto split = absl::StrSplit(words, ' ');
  return std::find(split.begin(), split.end(), word) != split.end();
}

absl::StatusOr<uint64_t> ReadNumberAt(absl::string_view place, absl::string_view what,
                                      absl::string_view text, uint64_t min, uint64_t max) {
  absl::StatusOr<uint64_t> number = ReadNumber(what, text, min, max);
  if (!number.ok()) return WithContext(place, number.status());
  return number;
}

}  // namespace ringd
