#include "server/lookup.h"

#include <algorithm>

#include "ring/limits.h"
#include "ring/status.h"

namespace ringd {
namespace {

absl::Status CheckSize(absl::Span<const absl::string_view> keys, size_t replicas) {
  if (keys.size() * replicas > kMaxBatchAnswers) {
    return absl::InvalidArgumentError(
        absl::StrCat(Counted(keys.size(), "key"), " times ", Counted(replicas, "replica"),
                     " is past the limit of ", Grouped(kMaxBatchAnswers), " in one call"));
  }
  size_t longest = 0;
  for (const absl::string_view key : keys) longest = std::max(longest, key.size());
  if (longest <= kMaxKeyBytes) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(
      "a key of ", Grouped(longest), " bytes is past the limit of ", kMaxKeyBytes / kKiB, " KiB"));
}

absl::Status CheckPosition(const Catalog& catalog, const Entry& asked, const v1::Position& wanted) {
  const Entry* entry = wanted.name().empty() ? &asked : catalog.Find(wanted.name());
  if (entry == nullptr) return NoSuchRing(wanted.name());
  const v1::Position& position = entry->position();
  if (!wanted.incarnation().empty() && wanted.incarnation() != position.incarnation()) {
    return absl::FailedPreconditionError(absl::StrCat(
        Quote(position.name()), " is not in incarnation ", Quote(wanted.incarnation())));
  }
  if (position.version() >= wanted.version()) return absl::OkStatus();
  return absl::UnavailableError(absl::StrCat("this server has ", Quote(position.name()),
                                             " at version ", position.version(), ", not yet ",
                                             wanted.version()));
}

template <typename Request>
const v1::Position* MinPosition(const Request& request) {
  return request.has_min_position() ? &request.min_position() : nullptr;
}

}  // namespace

absl::Status LookupHandler::Lookup(const Catalog& catalog, const v1::LookupRequest& request,
                                   v1::LookupResponse& response) {
  const absl::Duration start = clock_.Elapsed();
  const Entry* entry = catalog.Find(request.ring());
  MethodCounters& counters = catalog.CountersOf(entry).lookup;
  keys_.assign(1, request.key());
  absl::Status status = entry == nullptr ? NoSuchRing(request.ring())
                                         : Answer(catalog, *entry, request.replicas(),
                                                  MinPosition(request), counters, single_);
  if (status.ok() && single_.nodes().empty()) {
    status = absl::UnavailableError(
        absl::StrCat("the key has no live owner in ", Quote(request.ring())));
  }
  if (status.ok()) {
    // With one key, the nodes are listed in the order of its replicas.
    response.mutable_node()->Swap(single_.mutable_nodes(0));
    response.mutable_replicas()->Assign(single_.nodes().begin() + 1, single_.nodes().end());
    response.mutable_positions()->Swap(single_.mutable_positions());
  }
  counters.Record(status.code(), clock_.Elapsed() - start);
  return status;
}

absl::Status LookupHandler::BatchLookup(const Catalog& catalog,
                                        const v1::BatchLookupRequest& request,
                                        v1::BatchLookupResponse& response) {
  const absl::Duration start = clock_.Elapsed();
  const Entry* entry = catalog.Find(request.ring());
  Counters& counters = catalog.CountersOf(entry);
  keys_.assign(request.keys().begin(), request.keys().end());
  absl::Status status = entry == nullptr
                            ? NoSuchRing(request.ring())
                            : Answer(catalog, *entry, request.replicas(), MinPosition(request),
                                     counters.batch_lookup, response);
  counters.batch_size.Observe(static_cast<double>(keys_.size()));
  counters.batch_lookup.Record(status.code(), clock_.Elapsed() - start);
  return status;
}

absl::Status LookupHandler::Answer(const Catalog& catalog, const Entry& entry, uint32_t replicas,
                                   const v1::Position* min_position, MethodCounters& counters,
                                   v1::BatchLookupResponse& response) {
  replicas = std::max(replicas, 1U);
  RINGD_RETURN_IF_ERROR(CheckSize(keys_, replicas));
  if (min_position != nullptr) RINGD_RETURN_IF_ERROR(CheckPosition(catalog, entry, *min_position));

  response.Clear();
  *response.add_positions() = entry.position();
  response.mutable_owners()->Resize(static_cast<int>(keys_.size() * replicas), 0);
  if (keys_.empty()) return absl::OkStatus();
  uint32_t* const numbers = response.mutable_owners()->mutable_data();
  const size_t without_owner =
      entry.ring() != nullptr
          ? AnswerFromRing(entry, keys_, replicas, numbers, response)
          : AnswerFromRouter(catalog, *entry.router(), replicas, numbers, response);
  counters.keys_answered.Add(keys_.size() - without_owner);
  if (without_owner > 0) counters.keys_without_owner.Add(without_owner);
  return absl::OkStatus();
}

size_t LookupHandler::AnswerFromRing(const Entry& entry, absl::Span<const absl::string_view> keys,
                                     size_t replicas, uint32_t* numbers,
                                     v1::BatchLookupResponse& response) {
  const Table& table = entry.ring()->table();
  found_.resize(keys.size() * replicas);
  if (replicas == 1) {
    table.Owners(keys, found_.data());
  } else {
    const ReplicaFinder& finder = entry.replicas();
    for (size_t i = 0; i < keys.size(); ++i)
      finder.Find(keys[i], {&found_[i * replicas], replicas});
  }

  if (seen_.size() < table.nodes().size()) seen_.resize(table.nodes().size());
  listed_.clear();
  const size_t earlier = response.nodes_size();
  for (size_t i = 0; i < found_.size(); ++i) {
    if (found_[i] == kNoNode) continue;
    Seen& seen = seen_[found_[i]];
    if (seen.number == 0) {
      listed_.push_back(found_[i]);
      seen.number = earlier + listed_.size();
    }
    numbers[i] = seen.number;
  }
  size_t without_owner = 0;
  for (size_t i = 0; i < found_.size(); i += replicas) {
    if (found_[i] == kNoNode) {
      ++without_owner;
    } else {
      ++seen_[found_[i]].owned;
    }
  }
  for (const NodeIndex node : listed_) {
    *response.add_nodes() = table.node(node);
    entry.lookups_of(node).Add(seen_[node].owned);
    seen_[node] = {};
  }
  return without_owner;
}

size_t LookupHandler::AnswerFromRouter(const Catalog& catalog, const Router& router,
                                       size_t replicas, uint32_t* numbers,
                                       v1::BatchLookupResponse& response) {
  struct Group {
    std::vector<absl::string_view> keys;
    std::vector<size_t> places;
  };
  std::map<size_t, Group> by_ring;
  for (size_t place = 0; place < keys_.size(); ++place) {
    const int route = router.Match(keys_[place]);
    if (route == Router::kNoRoute) continue;
    Group& group = by_ring[router.RingOfRoute(route)];
    group.keys.push_back(keys_[place]);
    group.places.push_back(place);
  }

  size_t answered = 0;
  for (const auto& [ring, group] : by_ring) {
    // Two servers may race to delete a ring and to route to it.
    const Entry* entry = catalog.Find(router.rings()[ring]);
    if (entry == nullptr || entry->ring() == nullptr) continue;
    *response.add_positions() = entry->position();
    std::vector<uint32_t> found(group.keys.size() * replicas);
    answered +=
        group.keys.size() - AnswerFromRing(*entry, group.keys, replicas, found.data(), response);
    for (size_t i = 0; i < group.places.size(); ++i) {
      std::copy_n(&found[i * replicas], replicas, numbers + group.places[i] * replicas);
    }
  }
  return keys_.size() - answered;
}

}  // namespace ringd
