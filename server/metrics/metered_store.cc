#include "server/metrics/metered_store.h"

#include "base/clock.h"

namespace ringd {
namespace {

constexpr Metric kStoreLatency = {"ringd_store_operation_duration_seconds", kHistogram,
                                  "Time that operations on the store took."};
constexpr Metric kErrors = {"ringd_store_errors_total", kCounter,
                            "Operations on the store that failed."};

}  // namespace

template <typename Operation>
auto MeteredStore::Measure(Meter& meter, const Operation& operation) {
  const Clock clock;
  const absl::Duration start = clock.Elapsed();
  auto result = operation();
  meter.latency.Observe(absl::ToDoubleSeconds(clock.Elapsed() - start));
  // Losing a race, or asking for a chunk that has just gone, is no fault of the store.
  if (!result.ok() && !absl::IsAborted(result.status()) && !absl::IsNotFound(result.status())) {
    meter.errors.Add();
  }
  return result;
}

absl::StatusOr<std::map<std::string, Revision>> MeteredStore::ListHeads() {
  return Measure(load_, [&] { return store_.ListHeads(); });
}

absl::StatusOr<StoredHead> MeteredStore::LoadHead(const std::string& name) {
  return Measure(load_, [&] { return store_.LoadHead(name); });
}

absl::StatusOr<std::string> MeteredStore::LoadChunk(const std::string& key) {
  return Measure(load_, [&] { return store_.LoadChunk(key); });
}

absl::StatusOr<Revision> MeteredStore::LoadReferences() {
  return Measure(load_, [&] { return store_.LoadReferences(); });
}

absl::StatusOr<Revision> MeteredStore::CompareAndSwap(const Commit& commit) {
  return Measure(commit_, [&] { return store_.CompareAndSwap(commit); });
}

absl::StatusOr<StoreUpdate> MeteredStore::Follow(Revision seen, absl::Duration wait) {
  absl::StatusOr<StoreUpdate> update = store_.Follow(seen, wait);
  if (!update.ok()) follow_errors_.Add();
  return update;
}

void MeteredStore::Report(MetricsPage& page) const {
  page.Add(kStoreLatency, {{"operation", "load"}}, load_.latency);
  page.Add(kStoreLatency, {{"operation", "commit"}}, commit_.latency);
  page.Add(kErrors, {{"operation", "load"}}, load_.errors.value());
  page.Add(kErrors, {{"operation", "commit"}}, commit_.errors.value());
  page.Add(kErrors, {{"operation", "follow"}}, follow_errors_.value());
}

}  // namespace ringd
