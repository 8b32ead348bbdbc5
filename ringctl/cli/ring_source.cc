#include "ringctl/cli/ring_source.h"

#include <unistd.h>

#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "base/text.h"
#include "ring/config/validate.h"
#include "ringctl/files/ring_file.h"

namespace ringd {
namespace {

bool Exists(const std::string& path) { return access(path.c_str(), F_OK) == 0; }

std::string NamesOf(const std::vector<Ring>& rings) {
  constexpr size_t kShown = 10;
  const std::string names =
      absl::StrJoin(absl::MakeConstSpan(rings).subspan(0, kShown), ", ",
                    [](std::string* out, const Ring& ring) { *out += ring.name(); });
  return rings.size() > kShown ? names + ", ..." : names;
}

}  // namespace

std::optional<std::string> LiveRingName(const std::string& word) {
  if (absl::StartsWith(word, "@")) return word.substr(1);
  for (const char* ending : {".yaml", ".yml", ".json"}) {
    if (absl::EndsWithIgnoreCase(word, ending)) return std::nullopt;
  }
  if (!CheckName(word).ok()) return std::nullopt;
  return word;
}

absl::StatusOr<Ring> LoadRing(Invocation& invocation, const std::string& word) {
  const std::optional<std::string> name = LiveRingName(word);
  if (!name) return LoadRingFromFile(invocation, word);
  absl::StatusOr<Ring> ring = invocation.api().FetchRing(*name);
  if (ring.ok() || !Exists(word)) return ring;
  return absl::Status(ring.status().code(),
                      absl::StrCat(ring.status().message(), "; for the file, write ./", word));
}

absl::StatusOr<Ring> LoadRingFromFile(const Invocation& invocation, const std::string& word) {
  std::string path = word;
  std::string name = invocation.Get("--ring");
  if (const size_t mark = word.rfind('#');
      mark != std::string::npos && !Exists(word) && CheckName(word.substr(mark + 1)).ok()) {
    path = word.substr(0, mark);
    name = word.substr(mark + 1);
  }
  RINGD_ASSIGN_OR_RETURN(const RingFile file, ReadRingFile(path));
  if (file.rings.empty()) return absl::NotFoundError(path + " has no ring");
  if (name.empty() && file.rings.size() > 1) {
    return WrongUsage(absl::StrCat(path, " has ", Counted(file.rings.size(), "ring"),
                                   "; pick one with --ring NAME: ", NamesOf(file.rings)));
  }
  for (const Ring& ring : file.rings) {
    if (name.empty() || ring.name() == name) return ring;
  }
  return absl::NotFoundError(
      absl::StrCat(path, " has no ring ", Quote(name), "; it has ", NamesOf(file.rings)));
}

}  // namespace ringd
