// Answers Lookup and BatchLookup from a catalog, and counts them. Each thread has its own handler,
// whose buffers serve call after call.

#pragma once

#include <vector>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "absl/types/span.h"
#include "ringd/v1/lookup.pb.h"
#include "server/catalog.h"
#include "server/clock.h"

namespace ringd {

class LookupHandler {
 public:
  absl::Status Lookup(const Catalog& catalog, const v1::LookupRequest& request,
                      v1::LookupResponse& response);
  absl::Status BatchLookup(const Catalog& catalog, const v1::BatchLookupRequest& request,
                           v1::BatchLookupResponse& response);

 private:
  // Answers `keys_` into `response`, and counts the keys.
  absl::Status Answer(const Catalog& catalog, const Entry& entry, uint32_t replicas,
                      const v1::Position* min_position, MethodCounters& counters,
                      v1::BatchLookupResponse& response);

  // Lists the nodes of `keys` in `response`, and writes their numbers to `numbers`. Returns how
  // many keys have no owner.
  size_t AnswerFromRing(const Entry& entry, absl::Span<const absl::string_view> keys,
                        size_t replicas, uint32_t* numbers, v1::BatchLookupResponse& response);
  size_t AnswerFromRouter(const Catalog& catalog, const Router& router, size_t replicas,
                          uint32_t* numbers, v1::BatchLookupResponse& response);

  const Clock clock_;
  std::vector<absl::string_view> keys_;
  std::vector<NodeIndex> found_;
  // By node, for the ring at hand; all zero between calls.
  struct Seen {
    uint32_t number = 0;
    uint32_t owned = 0;
  };
  std::vector<Seen> seen_;
  std::vector<NodeIndex> listed_;
  v1::BatchLookupResponse single_;
};

}  // namespace ringd
