// Lookups in Protobuf's wire format. Message objects cost several times what the lookup does: a
// string for each key on the way in, and a copy of each node on the way out. Nothing here is
// thread-safe.

#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "ringd/v1/lookup.pb.h"
#include "server/registry/ring_version.h"

namespace ringd {

// As ParseWithinLimit, but gives the keys as views, into `wire` or `request`. The rest of `request`
// is as usual; its own keys mean nothing.
absl::Status ParseBatch(absl::string_view wire, v1::BatchLookupRequest& request,
                        std::vector<absl::string_view>& keys);

// The position and the nodes of one entry, each serialized at most once.
class SerializedVersion {
 public:
  // Starts afresh unless `entry` is the version that it already has.
  void Follow(const RingVersion& entry);

  absl::string_view position() const { return position_; }

  // `table` is that of the entry.
  absl::string_view node(const Table& table, NodeIndex index) {
    std::string& bytes = nodes_[index];
    if (bytes.empty()) table.node(index).SerializeToString(&bytes);
    return bytes;
  }

 private:
  std::string incarnation_;
  uint64_t version_ = 0;
  uint64_t checksum_ = 0;
  std::string position_;
  std::vector<std::string> nodes_;
};

// A v1::BatchLookupResponse whose messages are already serialized.
struct Answers {
  std::vector<absl::string_view> nodes;
  std::vector<uint32_t> owners;
  std::vector<absl::string_view> positions;
};

// Each returns the response, which lies in `buffer`. For Lookup, the first node is the owner and
// the others are its replicas.
absl::string_view WriteLookupResponse(const Answers& answers, std::vector<uint8_t>& buffer);
absl::string_view WriteBatchResponse(const Answers& answers, std::vector<uint8_t>& buffer);

}  // namespace ringd
