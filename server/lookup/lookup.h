// Answers Lookup and BatchLookup from a catalog, and counts them. Each thread has its own handler,
// whose buffers serve call after call.

#pragma once

#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/types/span.h"
#include "base/clock.h"
#include "ringd/v1/lookup.pb.h"
#include "server/lookup/wire.h"
#include "server/registry/catalog.h"

namespace ringd {

// Refuses a key that is too long, and too many answers for one call.
absl::Status CheckLookupSize(absl::Span<const absl::string_view> keys, size_t replicas);

class LookupHandler {
 public:
  explicit LookupHandler(bool keeps_key_stats) : keeps_key_stats_(keeps_key_stats) {}

  // Each takes a serialized request and gives a serialized response, valid until the next call.
  absl::StatusOr<absl::string_view> Lookup(const Catalog& catalog, absl::string_view wire);
  absl::StatusOr<absl::string_view> BatchLookup(const Catalog& catalog, absl::string_view wire);

 private:
  // Answers `keys_` into `answers_`, and counts the keys.
  absl::Status Answer(const Catalog& catalog, const RingVersion& entry, uint32_t replicas,
                      const v1::Position* min_position, MethodCounters& counters);

  // Lists the position of `entry` and the nodes of `keys` in `answers_`, and writes the nodes'
  // numbers to `numbers`. Returns how many keys have no owner.
  size_t AnswerFromRing(const RingVersion& entry, absl::Span<const absl::string_view> keys,
                        size_t replicas, uint32_t* numbers);
  size_t AnswerFromRouter(const Catalog& catalog, const RingVersion& asked, size_t replicas,
                          uint32_t* numbers);

  SerializedVersion& Serialized(const RingVersion& entry);

  const bool keeps_key_stats_;
  const Clock clock_;
  // When the present call began.
  absl::Duration start_;
  v1::LookupRequest request_;
  v1::BatchLookupRequest batch_request_;
  std::vector<absl::string_view> keys_;
  std::vector<NodeIndex> found_;
  // By node, for the ring at hand; all zero between calls.
  struct Seen {
    uint32_t number = 0;
    uint32_t owned = 0;
  };
  std::vector<Seen> seen_;
  std::vector<NodeIndex> listed_;
  // By name. `answers_` points into it.
  std::map<std::string, SerializedVersion> serialized_;
  Answers answers_;
  std::vector<uint8_t> response_;
};

}  // namespace ringd
