// Makes random joins, leaves and changes of weight on a balanced ring, and measures balance and
// movement. It counts arcs itself, so that it does not take ringd's plans on trust.

#include <bit>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "ring/ring.h"
#include "tests/bench/measuring.h"

namespace ringd::bench {
namespace {

class Editor {
 public:
  Editor(int nodes, int lightest, int heaviest)
      : max_nodes_(nodes), weights_(lightest, heaviest), random_(SeededRandom(nodes)) {}

  v1::Ring First() {
    v1::Ring spec;
    spec.set_name("r");
    while (spec.nodes_size() < max_nodes_) Join(spec);
    return spec;
  }

  // Edits one node and returns its name. The ring keeps between half its first size and all of it.
  std::string Edit(v1::Ring& spec) {
    while (true) {
      const int kind = static_cast<int>(random_() % 3);
      const auto node = spec.mutable_nodes()->begin() + random_() % spec.nodes_size();
      std::string name = node->address();
      if (kind == 0 && spec.nodes_size() < max_nodes_) return Join(spec);
      if (kind == 1 && spec.nodes_size() > max_nodes_ / 2) {
        spec.mutable_nodes()->erase(node);
        return name;
      }
      if (const uint32_t weight = weights_(random_); kind == 2 && weight != node->weight()) {
        node->set_weight(weight);
        return name;
      }
    }
  }

 private:
  std::string Join(v1::Ring& spec) {
    v1::Node& node = *spec.add_nodes();
    node.set_address(absl::StrCat("n", joined_++, ".example:6379"));
    node.set_weight(weights_(random_));
    return node.address();
  }

  const int max_nodes_;
  std::uniform_int_distribution<uint32_t> weights_;
  std::mt19937 random_;
  int joined_ = 0;
};

// 0 for kNoNode.
double FairShare(const Table& table, NodeIndex node, double total_weight) {
  return node == kNoNode ? 0 : table.node(node).weight() / total_weight;
}

double TotalWeight(const Table& table) {
  double total = 0;
  for (const v1::TableNode& node : table.nodes()) total += node.weight();
  return total;
}

double PeakOverFair(const Table& table) {
  std::vector<size_t> arcs(table.nodes().size());
  for (const NodeIndex owner : table.layout().owners()) ++arcs[owner];
  const double total = TotalWeight(table);
  double peak = 0;
  for (size_t node = 0; node < arcs.size(); ++node) {
    peak = std::max(peak, arcs[node] / FairShare(table, node, total) / table.layout().size());
  }
  return peak;
}

// Shares of the circle.
struct Movement {
  double moved = 0;
  double min = 0;
  double between_untouched = 0;
};

Movement Compare(const Table& before, const Table& after, const std::string& touched) {
  const NodeIndex was = before.FindNode(touched);
  const NodeIndex is = after.FindNode(touched);
  // All other fair shares change in the opposite direction, by as much in sum.
  Movement movement{.min = std::abs(FairShare(after, is, TotalWeight(after)) -
                                    FairShare(before, was, TotalWeight(before)))};
  const std::vector<NodeIndex> becomes = MatchNodes(before.nodes(), after.nodes());
  const size_t arcs = after.layout().size();
  const int splits = std::countr_zero(arcs / before.layout().size());
  for (size_t arc = 0; arc < arcs; ++arc) {
    const NodeIndex from = before.layout().owners()[arc >> splits];
    const NodeIndex to = after.layout().owners()[arc];
    if (becomes[from] == to) continue;
    movement.moved += 1.0 / arcs;
    if (from != was && to != is) movement.between_untouched += 1.0 / arcs;
  }
  return movement;
}

void Run(Editor editor, int edits) {
  Ring ring = ValueOf(Ring::Create(editor.First()));
  Movement total;
  double peak = 0;
  double worst_edit = 0;
  for (int edit = 0; edit < edits; ++edit) {
    v1::Ring spec = ring.spec();
    const std::string touched = editor.Edit(spec);
    const Ring before = std::exchange(ring, ValueOf(ring.Next(std::move(spec))));
    const Movement movement = Compare(before.table(), ring.table(), touched);
    total.moved += movement.moved;
    total.min += movement.min;
    total.between_untouched += movement.between_untouched;
    worst_edit = std::max(worst_edit, movement.moved / movement.min);
    peak = std::max(peak, PeakOverFair(ring.table()));
  }
  PrintFigures({{"peak_over_fair", peak},
                {"moved_over_least", total.moved / total.min},
                {"worst_edit_over_least", worst_edit},
                {"between_untouched", total.between_untouched}});
}

}  // namespace
}  // namespace ringd::bench

int main(int argc, char** argv) {
  using ringd::bench::Number;
  ringd::bench::Require(argc == 5, "usage: random_edits NODES LIGHTEST HEAVIEST EDITS");
  ringd::bench::Run({Number(argv[1]), Number(argv[2]), Number(argv[3])}, Number(argv[4]));
}
