#include "ring/config/change_text.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "base/text.h"

namespace ringd {
namespace {

std::string OrNone(const std::string& value) { return value.empty() ? "(none)" : value; }

// `node` is "node NAME", or empty for a field of the ring.
std::string ChangeOfField(const std::string& node, const v1::Difference& difference) {
  const std::string& field = difference.field();
  const std::string& after = difference.after();
  const bool is_set = !after.empty();
  if (field == "drained") return (is_set ? "drain " : "undrain ") + node;
  if (field == "marked down") return "mark " + node + (is_set ? " down" : " up");
  if (field == "check")
    return node + (is_set ? " fails its checks" : " no longer fails its checks");
  if (field == "lease" && after == "ended") return "the lease of " + node + " has ended";
  if (field == "lease" && is_set) return node + " has a new lease";
  if (field == "levelling") return is_set ? "level the shares by " + after : "levelling ends";
  if (field == "owners of arcs") return "arcs change owners";
  if (field == "node order") return "reorder the nodes";
  return absl::StrCat(node, node.empty() ? "" : ": ", field, " ", OrNone(difference.before()),
                      " -> ", OrNone(after));
}

std::string Phrase(const v1::Difference& difference) {
  const std::string node = difference.node().empty() ? "" : "node " + difference.node();
  switch (difference.kind()) {
    case v1::Difference::KIND_ADDED:
      return node.empty() ? "create " + difference.after()
                          : absl::StrCat("add ", node, " (", difference.after(), ")");
    case v1::Difference::KIND_REMOVED:
      return node.empty() ? "delete " + difference.before()
                          : absl::StrCat("remove ", node, " (", difference.before(), ")");
    default:
      return ChangeOfField(node, difference);
  }
}

}  // namespace

std::vector<std::string> Phrases(const v1::Change& change, int max) {
  // Only a restore makes such a version.
  if (change.difference_count() == 0) return {"no differences, but a new incarnation"};
  // The nodes of a ring that is created or deleted whole say nothing new.
  const bool is_whole = !change.differences().empty() && change.differences(0).node().empty() &&
                        change.differences(0).kind() != v1::Difference::KIND_CHANGED;
  const int count = is_whole ? 1 : static_cast<int>(change.difference_count());
  const int shown = std::min({count, change.differences_size(), max});
  std::vector<std::string> phrases;
  phrases.reserve(shown + 1);
  for (int i = 0; i < shown; ++i) phrases.push_back(Phrase(change.differences(i)));
  if (count > shown) phrases.push_back(absl::StrCat("and ", Grouped(count - shown), " more"));
  return phrases;
}

std::string Summarize(const v1::Change& change) { return absl::StrJoin(Phrases(change, 3), "; "); }

}  // namespace ringd
