#include "ringctl/analysis/alternatives.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "absl/strings/str_cat.h"
#include "base/limits.h"
#include "base/status.h"
#include "base/text.h"
#include "ring/table/node.h"

namespace ringd {
namespace {

struct Scheme {
  std::string name;
  std::string profile;
  std::map<std::string, std::string> options;
  // For a ring of points: how many a node of average weight has.
  int points = 0;
};

std::vector<Scheme> Schemes() {
  std::vector<Scheme> schemes = {{"modulo", "modulo"}};
  for (const int points : {1, 10, 100, 10'000}) {
    schemes.push_back({Counted(points, "point") + " a node", "points", {{"points", "1"}}, points});
  }
  schemes.push_back({"ketama", "libmemcached-ketama"});
  schemes.push_back({kBalanced, kBalanced});
  return schemes;
}

bool SharesAnAddress(const Ring& ring) {
  std::set<std::string> addresses;
  for (const v1::Node& node : ring.spec().nodes()) addresses.insert(node.address());
  return addresses.size() < ring.members().size();
}

double MeanWeight(const Ring& ring) {
  double total = 0;
  for (const v1::Node& node : ring.spec().nodes()) total += node.weight();
  return total / ring.spec().nodes_size();
}

absl::StatusOr<Transition> Under(const Scheme& scheme, const Transition& own) {
  // Nodes on one address would otherwise get the same points.
  const bool hashes_names = SharesAnAddress(own.before) || SharesAnAddress(own.after);
  const double points_per_weight = scheme.points / MeanWeight(own.before);
  const auto respecify = [&](const Ring& ring) {
    v1::Ring spec;
    spec.set_name(ring.name());
    spec.set_profile(scheme.profile);
    spec.mutable_options()->insert(scheme.options.begin(), scheme.options.end());
    const std::string& tag = ring.table().rules().hash_tag();
    if (!tag.empty()) (*spec.mutable_options())[kHashTagOption] = tag;
    for (const v1::Node& given : ring.spec().nodes()) {
      v1::Node& node = *spec.add_nodes();
      node.set_name(NameOf(given));
      node.set_address(hashes_names ? NameOf(given) : given.address());
      const auto points = static_cast<uint32_t>(
          std::clamp<double>(std::round(given.weight() * points_per_weight), 1, kMaxWeight));
      node.set_weight(scheme.points == 0 ? given.weight() : points);
    }
    return spec;
  };
  RINGD_ASSIGN_OR_RETURN(const Ring before, Ring::Create(respecify(own.before)));
  RINGD_ASSIGN_OR_RETURN(const Ring after, before.Next(respecify(own.after)));
  return Transition{before, after};
}

}  // namespace

std::vector<Alternative> Alternatives(const Transition& own) {
  std::vector<Alternative> alternatives = {
      {absl::StrCat("this ring (", own.before.profile().name, ")"), own}};
  for (const Scheme& scheme : Schemes()) alternatives.push_back({scheme.name, Under(scheme, own)});
  return alternatives;
}

}  // namespace ringd
