#include "client/ringctl/explain.h"

#include <numeric>
#include <set>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "client/ringctl/terminal.h"
#include "ring/status.h"
#include "ring/text.h"
#include "ring/xxh3.h"

namespace ringd {
namespace {

std::string DescribeEntry(const Layout& layout, uint32_t hash) {
  const size_t entry = layout.Find(hash);
  if (layout.kind() == v1::Layout::KIND_ARCS) {
    return absl::StrCat("arc ", entry, " of ", layout.size());
  }
  if (layout.is_circle()) {
    return absl::StrFormat("point %d of %d, at 0x%08x", entry, layout.size(),
                           layout.values()[entry]);
  }
  const uint64_t buckets =
      std::accumulate(layout.values().begin(), layout.values().end(), uint64_t{0});
  return absl::StrCat("bucket ", hash % buckets, " of ", buckets);
}

}  // namespace

absl::StatusOr<Explainer> Explainer::Create(const Ring& ring) {
  if (!ring.profile().rebuilds) return Explainer(ring, ring);
  RINGD_ASSIGN_OR_RETURN(Ring whole, ring.Unmasked());
  return Explainer(ring, std::move(whole));
}

ctl::Explanation Explainer::Explain(absl::string_view key) const {
  const Table& table = ring_.table();
  KeyHasher::Scratch scratch;
  const absl::string_view bytes = table.hasher().HashedBytes(key, scratch);
  const uint32_t hash = table.hasher().HashOfBytes(bytes);
  ctl::Explanation explanation;
  explanation.set_hashed(Printable(bytes));
  explanation.set_hash_function(table.rules().hash());
  explanation.set_hash(Xxh3Top(bytes) == hash && table.rules().hash() == kDefaultHash
                           ? absl::StrFormat("0x%016x", Xxh3(bytes))
                           : absl::StrFormat("0x%08x", hash));
  if (whole_.table().layout().empty()) return explanation;

  std::set<NodeIndex> passed;
  const auto passes_over = [&](NodeIndex node) {
    if (!table.is_passed_over(node)) return false;
    if (passed.insert(node).second) *explanation.add_passed_over() = table.node(node);
    return true;
  };
  const NodeIndex home = Attempts(whole_.table(), key).node();
  *explanation.mutable_home() = table.node(home);
  passes_over(home);
  if (table.layout().empty()) return explanation;

  explanation.set_entry(DescribeEntry(table.layout(), hash));
  Attempts attempts(table, key);
  while (passes_over(attempts.node()) && attempts.Advance()) {
  }
  const NodeIndex holder = table.Holder(key);
  if (holder != kNoNode && !table.is_live(holder))
    *explanation.mutable_held_by() = table.node(holder);
  return explanation;
}

void PrintExplanation(const ctl::Explanation& explanation) {
  const auto line = [](absl::string_view label, absl::string_view text) {
    PrintLine(absl::StrFormat("  %-12s %s", label, text));
  };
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
  if (explanation.has_held_by()) {
    line("held by", explanation.held_by().name() + " (down, and its keys do not move)");
  }
}

}  // namespace ringd
