// compare: two rings with each other, or one change of nodes under several schemes.

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "base/limits.h"
#include "ring/analysis/shares.h"
#include "ring/config/edit.h"
#include "ring/table/node.h"
#include "ringctl/analysis/alternatives.h"
#include "ringctl/analysis/comparison.h"
#include "ringctl/analysis/keys.h"
#include "ringctl/analysis/reports.pb.h"
#include "ringctl/cli/ring_source.h"
#include "ringctl/commands/commands.h"

namespace ringd {
namespace {

constexpr size_t kListedPairs = 1000;
constexpr int kShownPairs = 10;

ctl::Disagreement DisagreementOf(const Comparison& comparison) {
  const std::vector<Comparison::Pair> pairs = comparison.Pairs();
  ctl::Disagreement disagreement;
  disagreement.set_key_count(comparison.key_count());
  disagreement.set_differing_share(comparison.DifferingShare());
  disagreement.set_pair_count(pairs.size());
  for (const Comparison::Pair& pair : absl::MakeConstSpan(pairs).subspan(0, kListedPairs)) {
    ctl::OwnerPair& listed = *disagreement.add_pairs();
    listed.set_first(pair.first);
    listed.set_second(pair.second);
    listed.set_share(pair.share);
  }
  return disagreement;
}

void PrintRingComparison(const ctl::RingComparison& report) {
  const ctl::Disagreement& space = report.hash_space();
  PrintLine(absl::StrCat("the owner differs, by ", report.matched_by(), ", for"));
  PrintLine(absl::StrCat("  ", space.key_count() > 0 ? "about " : "",
                         Percent(space.differing_share()), " of all keys"));
  const ctl::Disagreement& shown = report.has_keys() ? report.keys() : space;
  if (report.has_keys()) {
    PrintLine(absl::StrCat("  ", Percent(shown.differing_share()), " of your keys: ",
                           Grouped(std::llround(shown.differing_share() * shown.key_count())),
                           " of ", Grouped(std::llround(shown.key_count()))));
  }
  if (shown.pairs().empty()) return;
  PrintLine("");
  Columns columns({"IN THE FIRST", "IN THE SECOND", ">SHARE", ""});
  for (int i = 0; i < std::min(shown.pairs_size(), kShownPairs); ++i) {
    const ctl::OwnerPair& pair = shown.pairs(i);
    columns.Add({pair.first(), pair.second(), Percent(pair.share()),
                 Bar(pair.share(), shown.pairs(0).share())});
  }
  columns.Print("  ");
  if (shown.pair_count() > kShownPairs) {
    PrintLine("  and " + Counted(shown.pair_count() - kShownPairs, "smaller pair"));
  }
}

absl::Status CompareRings(Invocation& invocation) {
  const std::string by_word = invocation.Has("--by") ? invocation.Get("--by") : "address";
  if (by_word != "address" && by_word != "name") return WrongUsage("--by is address or name");
  const MatchBy by = by_word == "name" ? MatchBy::kName : MatchBy::kAddress;
  const std::string words[] = {invocation.Get(kRingOrFile), invocation.Get("OTHER")};
  RINGD_ASSIGN_OR_RETURN(const Ring first, LoadRing(invocation, words[0]));
  RINGD_ASSIGN_OR_RETURN(const Ring second, LoadRing(invocation, words[1]));

  ctl::RingComparison report;
  report.set_matched_by(by_word);
  Comparison of_space(first, second, by);
  of_space.CountHashSpace();
  *report.mutable_hash_space() = DisagreementOf(of_space);
  if (invocation.Has("--keys")) {
    Comparison of_keys(first, second, by);
    const auto count = [&](auto keys) { of_keys.CountKeys(keys); };
    RINGD_RETURN_IF_ERROR(ForEachKeyBatch(invocation.Get("--keys"), count).status());
    *report.mutable_keys() = DisagreementOf(of_keys);
  }
  invocation.json() ? PrintJson(report) : PrintRingComparison(report);

  if (!of_space.HasCommonOwner()) {
    Warn(absl::StrCat("the rings have no live node's ", by_word, " in common; see --by"));
  }
  if (first.profile().remembers && second.profile().remembers &&
      !(LiveRingName(words[0]) && LiveRingName(words[1])) && of_space.DifferingShare() > 0) {
    Warn("a balanced ring from a file has no history; `ringctl diff` shows what applying it moves");
  }
  return absl::OkStatus();
}

// What --add or --remove asks for, on a ring whose nodes are all live.
struct NodeChange {
  Transition transition;
  std::string node;
  bool adds;
};

absl::StatusOr<NodeChange> ReadChange(Invocation& invocation) {
  RINGD_ASSIGN_OR_RETURN(const uint64_t weight, invocation.Number("--weight", 1, kMaxWeight));
  RINGD_ASSIGN_OR_RETURN(const Ring ring, LoadRing(invocation, invocation.Get(kRingOrFile)));
  RINGD_ASSIGN_OR_RETURN(const Ring before, ring.Unmasked());
  v1::Ring spec = before.spec();
  const bool adds = invocation.Has("--add");
  std::string name = invocation.Get("--remove");
  if (adds) {
    v1::Node node;
    node.set_address(invocation.Get("--add"));
    node.set_name(invocation.Get("--name"));
    node.set_weight(weight);
    name = NameOf(node);
    RINGD_RETURN_IF_ERROR(AddNode(spec, std::move(node)));
  } else {
    RINGD_RETURN_IF_ERROR(RemoveNodes(spec, {name}));
  }
  if (spec.nodes().empty() || before.members().empty()) {
    return absl::FailedPreconditionError("the ring needs a node both before and after the change");
  }
  RINGD_ASSIGN_OR_RETURN(const Ring after, before.Next(std::move(spec)));
  return NodeChange{{before, after}, name, adds};
}

void SetFigures(const Comparison& comparison, const NodeChange& change, ctl::SchemeResult& result) {
  result.set_peak_over_fair_before(
      PeakOverFair(comparison.SharesIn(0), FairShares(change.transition.before)));
  result.set_peak_over_fair_after(
      PeakOverFair(comparison.SharesIn(1), FairShares(change.transition.after)));
  result.set_moved_share(comparison.DifferingShare());
  for (const Comparison::Pair& pair : comparison.Pairs()) {
    if (pair.first == change.node || pair.second == change.node) continue;
    result.set_untouched_share(result.untouched_share() + pair.share);
  }
}

void PrintSchemes(const ctl::SchemeComparison& report, const NodeChange& change) {
  PrintLine(absl::StrCat(change.adds ? "adding " : "removing ", change.node, " has to move ",
                         Percent(report.least_share()), " of the keys"));
  if (report.key_count() > 0) {
    PrintLine("counted on your " + Counted(std::llround(report.key_count()), "key"));
  }
  PrintLine("");
  Columns columns({"SCHEME", ">PEAK/FAIR BEFORE", ">AFTER", ">BETWEEN OTHERS", ">MOVED", ""});
  for (const ctl::SchemeResult& result : report.schemes()) {
    if (!result.refusal().empty()) {
      columns.Add({result.scheme(), "-", "-", "-", "-"});
      continue;
    }
    columns.Add({result.scheme(), absl::StrFormat("%.3f", result.peak_over_fair_before()),
                 absl::StrFormat("%.3f", result.peak_over_fair_after()),
                 Percent(result.untouched_share()), Percent(result.moved_share()),
                 Bar(result.moved_share(), 1)});
  }
  columns.Print();
  for (const ctl::SchemeResult& result : report.schemes()) {
    if (!result.refusal().empty()) Warn(absl::StrCat(result.scheme(), ": ", result.refusal()));
  }
}

absl::Status CompareSchemes(Invocation& invocation) {
  RINGD_ASSIGN_OR_RETURN(const NodeChange change, ReadChange(invocation));
  ctl::SchemeComparison report;
  const Ring& larger = change.adds ? change.transition.after : change.transition.before;
  report.set_least_share(FairShares(larger)[larger.table().FindNode(change.node)]);

  std::vector<std::pair<Comparison, ctl::SchemeResult*>> runs;
  for (const auto& [scheme, transition] : Alternatives(change.transition)) {
    ctl::SchemeResult* result = report.add_schemes();
    result->set_scheme(scheme);
    if (transition.ok()) {
      runs.emplace_back(Comparison(transition->before, transition->after, MatchBy::kName), result);
    } else {
      result->set_refusal(std::string(transition.status().message()));
    }
  }
  if (invocation.Has("--keys")) {
    const auto count = [&](auto keys) {
      for (auto& run : runs) run.first.CountKeys(keys);
    };
    RINGD_ASSIGN_OR_RETURN(const uint64_t keys, ForEachKeyBatch(invocation.Get("--keys"), count));
    report.set_key_count(keys);
  } else {
    for (auto& run : runs) run.first.CountHashSpace();
  }
  for (const auto& [comparison, result] : runs) SetFigures(comparison, change, *result);
  invocation.json() ? PrintJson(report) : PrintSchemes(report, change);
  return absl::OkStatus();
}

absl::Status Compare(Invocation& invocation) {
  if (invocation.Has("OTHER") + invocation.Has("--add") + invocation.Has("--remove") != 1) {
    return WrongUsage("give a second ring, or --add ADDRESS, or --remove NAME");
  }
  if (!invocation.Has("--add") && (invocation.Has("--weight") || invocation.Has("--name"))) {
    return WrongUsage("--weight and --name go with --add");
  }
  if (invocation.Has("OTHER")) return CompareRings(invocation);
  if (invocation.Has("--by")) return WrongUsage("--by goes with a second ring");
  return CompareSchemes(invocation);
}

}  // namespace

std::vector<Command> CompareCommands() {
  return {{"compare",
           "Show where two rings disagree, or what one more or fewer node costs under each scheme",
           "ringctl compare php.yaml java.yaml\n  ringctl compare sessions --add 127.0.0.1:6382",
           {RingOrFileParameter(),
            {"[OTHER]", "A second ring or ring file"},
            RingOfFileParameter(),
            {"--by address|name", "What makes two rings' owners the same; address by default"},
            {"--add ADDRESS", "Compare the schemes when this node joins"},
            {"--name N", "That node's name; the address by default"},
            {"--weight W", "That node's weight; 1 by default"},
            {"--remove NAME", "Compare the schemes when this node leaves"},
            {"--keys FILE", "Count these keys, one on each line"}},
           Compare}};
}

}  // namespace ringd
