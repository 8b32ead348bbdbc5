#include "server/load/pool.h"

#include <algorithm>
#include <utility>

#include "base/limits.h"

namespace ringd {
namespace {

constexpr char kOwnService[] = "ringd";

// Null if the ring has gone, or the route to it.
const RingVersion* RingKeptAs(const std::string& name, const Catalog& catalog) {
  const size_t space = name.find(' ');
  if (space == std::string::npos) return catalog.FindRing(name);
  const RingVersion* const router = catalog.Find(name.substr(0, space));
  const std::string ring = name.substr(space + 1);
  return router != nullptr && router->RoutesTo(ring) ? catalog.FindRing(ring) : nullptr;
}

}  // namespace

peer::Coverage LoadPool::Window::CoverageOf(const std::string& ring) const {
  peer::Coverage sum;
  for (const Slice& slice : latest) {
    const auto found = slice->rings().find(ring);
    if (found == slice->rings().end()) continue;
    const peer::Coverage& part = found->second.coverage();
    sum.set_reporting(sum.reporting() + part.reporting());
    sum.set_steering(sum.steering() + part.steering());
    sum.set_silent(sum.silent() + part.silent());
    sum.set_late(sum.late() + part.late());
    for (const std::string& name : part.silent_names()) {
      if (sum.silent_names_size() < LoadPool::kMaxSilentNames) sum.add_silent_names(name);
    }
  }
  return sum;
}

LoadPool::LoadPool(const Clock& clock, Options options)
    : clock_(clock), options_(options), last_number_(absl::ToUnixMicros(clock.Now())) {}

void LoadPool::Add(const std::string& service, bool steers, const v1::RingLoad& load,
                   const RingVersion& entry, const std::string& router) {
  SliceBuilder::Source source = {.service = service,
                                 .has_keys = options_.keeps_key_stats,
                                 .steers = steers && entry.ring()->spec().has_rebalance()};
  const MutexLock lock(mutex_);
  builder_.Add(source, load, entry.served().table());
  if (router.empty()) return;
  source.steers = false;
  source.kept_as = ThroughRouter(router, load.ring());
  builder_.Add(source, load, entry.served().table());
}

void LoadPool::AddRouted(const Catalog& catalog, const RingVersion& router) {
  for (const v1::RingLoad& load : router.counters().routed.Take()) {
    const RingVersion* const entry = catalog.FindRing(load.ring());
    if (entry == nullptr) continue;
    builder_.Add({.service = kOwnService,
                  .is_reported = false,
                  .kept_as = ThroughRouter(router.position().name(), load.ring())},
                 load, entry->served().table());
  }
}

void LoadPool::AddAnswered(const RingVersion& entry) {
  const Table& table = entry.served().table();
  v1::RingLoad load = entry.counters().keys.TakeLoad();
  for (size_t node = 0; node < table.nodes().size(); ++node) {
    const uint64_t count = entry.lookups_of(node).TakeNew();
    if (count == 0) continue;
    load.add_nodes(table.node(node).name());
    load.add_counts(count);
  }
  if (load.ByteSizeLong() == 0) return;
  load.set_ring(entry.position().name());
  builder_.Add({.service = kOwnService, .is_reported = false, .steers = options_.trusts_callers},
               load, table);
}

void LoadPool::Cut(const Catalog& catalog, const std::map<std::string, peer::Coverage>* coverage) {
  const MutexLock lock(mutex_);
  for (const auto& [name, entry] : catalog.entries()) {
    entry->ring() != nullptr ? AddAnswered(*entry) : AddRouted(catalog, *entry);
  }
  peer::LoadSlice slice = std::exchange(builder_, {}).Finish();
  if (coverage == nullptr && slice.rings().empty()) return;
  slice.set_number(++last_number_);
  slice.set_has_coverage(coverage != nullptr);
  if (coverage != nullptr) {
    for (const auto& [ring, counts] : *coverage)
      *(*slice.mutable_rings())[ring].mutable_coverage() = counts;
  }
  TakeIn("", std::make_shared<const peer::LoadSlice>(std::move(slice)));
  if (coverage != nullptr) Forget(catalog);
}

void LoadPool::TakeIn(const std::string& replica, Slice slice) {
  for (const auto& [name, ring] : slice->rings()) {
    for (const peer::ServiceSlice& part : ring.services()) {
      Totals& totals = totals_[name];
      const v1::RingLoad& load = part.load();
      for (int i = 0; i < std::min(load.nodes_size(), load.counts_size()); ++i) {
        totals.nodes[load.nodes(i)] += load.counts(i);
        if (part.is_reported()) totals.reported_nodes[load.nodes(i)] += load.counts(i);
      }
      for (const v1::KeyLoad& one : load.classes()) {
        const bool has_room =
            totals.classes.size() <= KeyClasses::kMaxClasses || totals.classes.contains(one.name());
        totals.classes[has_room ? one.name() : KeyClasses::kOther] += one.count();
      }
    }
  }
  entries_.emplace_back(replica, Window::Entry{std::move(slice), ++last_place_, clock_.Elapsed()});
}

void LoadPool::Forget(const Catalog& catalog) {
  // Halfway between two slices, so that the window has the same number of them at each cut.
  const absl::Duration oldest = clock_.Elapsed() - kWindow + kSliceInterval / 2;
  while (!entries_.empty() && entries_.front().second.time < oldest) entries_.pop_front();
  std::erase_if(totals_,
                [&](const auto& ring) { return RingKeptAs(ring.first, catalog) == nullptr; });
  for (auto& [name, totals] : totals_) {
    const Table& table = RingKeptAs(name, catalog)->served().table();
    const auto has_left = [&](const auto& node) { return table.FindNode(node.first) == kNoNode; };
    absl::erase_if(totals.nodes, has_left);
    absl::erase_if(totals.reported_nodes, has_left);
  }
}

std::vector<LoadPool::Slice> LoadPool::SlicesAfter(uint64_t number) const {
  const MutexLock lock(mutex_);
  std::vector<Slice> slices;
  size_t bytes = 0;
  for (const auto& [replica, entry] : entries_) {
    if (!replica.empty() || entry.slice->number() <= number) continue;
    bytes += entry.slice->ByteSizeLong();
    if (bytes > kMaxRequestBytes - kMiB / 2 && !slices.empty()) break;
    slices.push_back(entry.slice);
  }
  return slices;
}

void LoadPool::AddFrom(const std::string& replica, peer::LoadSlice slice) {
  // A replica without the flag may have been sent keys.
  for (auto& [name, ring] : *slice.mutable_rings()) {
    for (peer::ServiceSlice& part : *ring.mutable_services()) {
      if (options_.keeps_key_stats) continue;
      part.mutable_load()->clear_classes();
      part.mutable_load()->clear_hot_keys();
    }
  }
  const MutexLock lock(mutex_);
  TakeIn(replica, std::make_shared<const peer::LoadSlice>(std::move(slice)));
}

void LoadPool::SetMissing(std::vector<std::string> replicas) {
  const MutexLock lock(mutex_);
  missing_ = std::move(replicas);
}

LoadPool::Window LoadPool::window() const {
  const MutexLock lock(mutex_);
  Window window = {.now = clock_.Elapsed(), .missing = missing_};
  std::map<std::string, Slice> latest;
  for (const auto& [replica, entry] : entries_) {
    window.entries.push_back(entry);
    // The subscribers of a replica that has gone are soon counted by another.
    if (entry.slice->has_coverage() && entry.time > window.now - 3 * kSliceInterval)
      latest[replica] = entry.slice;
  }
  for (auto& [replica, slice] : latest) window.latest.push_back(std::move(slice));
  return window;
}

LoadPool::Totals LoadPool::TotalsOf(const std::string& ring) const {
  const MutexLock lock(mutex_);
  const auto found = totals_.find(ring);
  return found != totals_.end() ? found->second : Totals();
}

}  // namespace ringd
