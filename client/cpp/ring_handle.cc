#include <algorithm>

#include "absl/container/flat_hash_map.h"
#include "base/status.h"
#include "client/cpp/handle_state.h"
#include "ring/analysis/plan.h"
#include "ring/config/spelling.h"

namespace ringd {
namespace {

Position ToPosition(const v1::Position& position) {
  return {position.name(), position.incarnation(), position.version()};
}

const Table* TableNamed(const View& view, const std::string& name) {
  for (const Mirror::Copy& copy : view.rings()) {
    if (copy.position.name() == name) return copy.table.get();
  }
  return nullptr;
}

// Works the ranges out from the two tables, so it can also span a gap that a snapshot closed.
class TableChange final : public Change {
 public:
  TableChange(const v1::Change& change, const View& before, const View& after)
      : change_(change),
        before_(TableNamed(before, change.position().name())),
        after_(TableNamed(after, change.position().name())) {}

  Position position() const override { return ToPosition(change_.position()); }
  std::string cause() const override { return EnumWord(v1::Change::Cause_Name(change_.cause())); }
  std::string reason() const override { return change_.reason(); }

  std::optional<std::vector<MovedRange>> Gained(absl::string_view node) const override {
    return RangesWith(&MovedRange::to, node);
  }
  std::optional<std::vector<MovedRange>> Lost(absl::string_view node) const override {
    return RangesWith(&MovedRange::from, node);
  }

  uint32_t HashOf(absl::string_view key) const override {
    return after_ != nullptr ? after_->hasher().HashOfKey(key) : 0;
  }

 private:
  std::optional<std::vector<MovedRange>> RangesWith(std::string MovedRange::*side,
                                                    absl::string_view node) const {
    if (before_ == nullptr || after_ == nullptr) return std::nullopt;
    const std::optional<v1::MovedRanges> all = MakeMovedRanges(*before_, *after_);
    if (!all) return std::nullopt;
    const auto name = [&](uint32_t number) {
      return number == 0 ? "" : all->nodes(static_cast<int>(number) - 1);
    };
    std::vector<MovedRange> ranges;
    for (int i = 0; i < all->first_size(); ++i) {
      MovedRange range = {all->first(i), all->last(i), name(all->from(i)), name(all->to(i))};
      if (range.*side == node) ranges.push_back(std::move(range));
    }
    return ranges;
  }

  const v1::Change& change_;
  const Table* before_;
  const Table* after_;
};

}  // namespace

const ReplicaFinder& RingHandle::State::Part::replicas() const {
  std::call_once(finder_once, [this] { finder.emplace(*table); });
  return *finder;
}

absl::StatusOr<std::shared_ptr<RingHandle::State>> RingHandle::State::Open(
    Follower::Options options, std::function<void(const Change&)> on_change, bool reports_load) {
  auto state = std::make_shared<State>();
  state->on_change_ = std::move(on_change);
  if (reports_load) options.load = &state->load_.emplace();
  options.on_view = std::bind_front(&State::Publish, state.get());
  RINGD_ASSIGN_OR_RETURN(state->follower_, Follower::Start(std::move(options)));
  state->is_open_ = true;
  return state;
}

void RingHandle::State::Publish(const std::shared_ptr<const View>& view, const v1::Change* change) {
  const std::shared_ptr<const Version> before = present_.Share();
  absl::flat_hash_map<const Table*, std::shared_ptr<const Part>> unchanged;
  if (before != nullptr) {
    for (const auto& part : before->parts) unchanged[part->table.get()] = part;
  }
  auto version = std::make_shared<Version>(Version{view});
  const LoadReporter::Meters meters =
      load_ ? load_->Follow(view) : LoadReporter::Meters(view->rings().size());
  for (const Mirror::Copy& copy : view->rings()) {
    const auto known = unchanged.find(copy.table.get());
    version->parts.push_back(known != unchanged.end()
                                 ? known->second
                                 : MakePart(copy.table, meters[version->parts.size()]));
    version->sources.push_back(SourcesOf(copy));
  }
  present_.Set(std::move(version));
  if (!is_open_ || !on_change_) return;
  // Other rings may have changed while one was missing, and take effect only now.
  for (const Mirror::Copy& copy : view->rings()) {
    if (unchanged.contains(copy.table.get()) || copy.position.name() == change->position().name())
      continue;
    const Table* earlier = TableNamed(*before->view, copy.position.name());
    if (earlier == nullptr || earlier->checksum() == copy.table->checksum()) continue;
    v1::Change held_back;
    *held_back.mutable_position() = copy.position;
    on_change_(TableChange(held_back, *before->view, *view));
  }
  on_change_(TableChange(*change, *before->view, *view));
}

std::vector<const Node*> RingHandle::State::SourcesOf(const Mirror::Copy& copy) {
  std::vector<const Node*> sources;
  if (!copy.IsIn(v1::HandoverStatus::PHASE_MOVING)) return sources;
  const auto& listed = copy.handover->view.sources();
  const std::set<absl::string_view> addresses(listed.begin(), listed.end());
  for (const v1::TableNode& node : copy.handover->other->nodes()) {
    const bool is_source =
        node.state() == v1::TableNode::STATE_LIVE && addresses.contains(node.address());
    sources.push_back(is_source ? &*nodes_.insert(ToNode(node)).first : nullptr);
  }
  return sources;
}

std::shared_ptr<const RingHandle::State::Part> RingHandle::State::MakePart(
    const std::shared_ptr<const Table>& table, std::shared_ptr<LoadMeter> meter) {
  const auto part = std::make_shared<Part>();
  part->meter = std::move(meter);
  part->table = table;
  for (const v1::TableNode& node : table->nodes()) {
    part->nodes.push_back(&*nodes_.insert(ToNode(node)).first);
  }
  return part;
}

const Node* RingHandle::Lookup(absl::string_view key) const {
  const State::Part* part = state_->Present().PartOf(key);
  return part == nullptr ? nullptr : part->Use(part->table->Owner(key), key);
}

std::vector<const Node*> RingHandle::BatchLookup(absl::Span<const absl::string_view> keys) const {
  const State::Version& version = state_->Present();
  std::vector<NodeIndex> owners(keys.size());
  const bool is_routed = version.view->router().has_value();
  if (!is_routed) version.parts[0]->table->Owners(keys, owners.data());
  std::vector<const Node*> nodes(keys.size());
  for (size_t i = 0; i < keys.size(); ++i) {
    const State::Part* part = version.PartOf(keys[i]);
    if (part != nullptr)
      nodes[i] = part->Use(is_routed ? part->table->Owner(keys[i]) : owners[i], keys[i]);
  }
  return nodes;
}

std::vector<RingHandle::Group> RingHandle::GroupByNode(
    absl::Span<const absl::string_view> keys) const {
  const std::vector<const Node*> nodes = BatchLookup(keys);
  std::vector<Group> groups;
  absl::flat_hash_map<const Node*, size_t> places;
  for (size_t i = 0; i < nodes.size(); ++i) {
    const auto [place, is_new] = places.try_emplace(nodes[i], groups.size());
    if (is_new) groups.push_back({nodes[i]});
    groups[place->second].keys.push_back(i);
  }
  return groups;
}

std::vector<const Node*> RingHandle::Replicas(absl::string_view key, size_t count) const {
  const State::Part* part = state_->Present().PartOf(key);
  std::vector<const Node*> nodes;
  if (part == nullptr) return nodes;
  std::vector<NodeIndex> found(std::min(count, part->nodes.size()));
  part->replicas().Find(key, absl::MakeSpan(found));
  for (const NodeIndex node : found) {
    if (node != kNoNode) nodes.push_back(nodes.empty() ? part->Use(node, key) : part->nodes[node]);
  }
  return nodes;
}

bool RingHandle::Owns(absl::string_view node, absl::string_view key) const {
  const State::Part* part = state_->Present().PartOf(key);
  const NodeIndex owner = part != nullptr ? part->table->Owner(key) : kNoNode;
  return owner != kNoNode && part->nodes[owner]->name == node;
}

const Node* RingHandle::PreviousOwner(absl::string_view key) const {
  const State::Version& version = state_->Present();
  const int ring = version.view->Route(key).ring;
  if (ring < 0 || version.sources[ring].empty()) return nullptr;
  const Mirror::Copy& copy = version.view->rings()[ring];
  const NodeIndex was = copy.handover->other->Owner(key);
  const Node* const source = was != kNoNode ? version.sources[ring][was] : nullptr;
  const NodeIndex is = copy.table->Owner(key);
  const bool stays =
      source != nullptr && is != kNoNode && copy.table->node(is).address() == source->address;
  return stays ? nullptr : source;
}

std::vector<Handover> RingHandle::HandoversFrom(absl::string_view node) const {
  const State::Version& version = state_->Present();
  std::vector<Handover> handovers;
  for (size_t ring = 0; ring < version.sources.size(); ++ring) {
    const Mirror::Copy& copy = version.view->rings()[ring];
    if (version.sources[ring].empty() || copy.handover->view.by() != v1::Handover::METHOD_SERVICE)
      continue;
    const NodeIndex index = copy.handover->other->FindNode(node);
    if (index != kNoNode && version.sources[ring][index] != nullptr)
      handovers.push_back({copy.position.name(), copy.handover->view.id(), std::string(node)});
  }
  return handovers;
}

std::vector<Position> RingHandle::positions() const {
  std::vector<Position> positions;
  for (const v1::Position& position : state_->Present().view->positions()) {
    positions.push_back(ToPosition(position));
  }
  return positions;
}

absl::Duration RingHandle::staleness() const { return state_->follower().staleness(); }
absl::Status RingHandle::status() const { return state_->follower().status(); }

}  // namespace ringd
