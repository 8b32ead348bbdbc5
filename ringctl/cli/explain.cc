#include "ringctl/cli/explain.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "base/text.h"
#include "ring/hash/hash.h"
#include "ring/hash/xxh3.h"
#include "ringctl/files/terminal.h"

namespace ringd {

ctl::Explanation ForDisplay(const v1::ExplainKeyResponse& response) {
  ctl::Explanation explanation;
  explanation.set_hashed(Printable(response.hashed()));
  explanation.set_hash_function(response.hash_function());
  explanation.set_hash(response.hash_function() == kDefaultHash &&
                               Xxh3Top(response.hashed()) == response.hash()
                           ? absl::StrFormat("0x%016x", Xxh3(response.hashed()))
                           : absl::StrFormat("0x%08x", response.hash()));
  explanation.set_entry(response.entry());
  if (response.has_home()) *explanation.mutable_home() = response.home();
  *explanation.mutable_passed_over() = response.passed_over();
  if (response.has_held_by()) *explanation.mutable_held_by() = response.held_by();
  return explanation;
}

void PrintExplanation(const ctl::Explanation& explanation, const v1::TableNode* owner) {
  const auto line = [](absl::string_view label, absl::string_view text) {
    PrintLine(absl::StrFormat("  %-12s %s", label, text));
  };
  if (!explanation.has_position()) return line("route", "none matches");
  if (explanation.has_route()) line("route", "\"" + explanation.route() + "\"");
  line("ring",
       absl::StrCat(explanation.position().name(), ", version ", explanation.position().version()));
  line("hashed", "\"" + explanation.hashed() + "\"");
  line("hash", explanation.hash_function() + " " + explanation.hash());
  if (!explanation.entry().empty()) line("lands on", explanation.entry());
  if (explanation.has_home()) line("home owner", explanation.home().name());
  for (const v1::TableNode& node : explanation.passed_over()) {
    line("passed over",
         node.name() + (node.state() == node.STATE_DRAINED ? " (drained)" : " (down)"));
  }
  if (owner != nullptr && explanation.passed_over().empty() &&
      owner->name() != explanation.home().name()) {
    line("rebuilt", "without its down and drained nodes, which moves this key too");
  }
  if (explanation.has_held_by()) {
    line("held by", explanation.held_by().name() + " (down, and its keys do not move)");
  }
}

}  // namespace ringd
