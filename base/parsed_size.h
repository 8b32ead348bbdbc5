// What a serialized message would take in memory, worked out without building it. Two bytes on the
// wire can stand for an object of over a hundred, so a limit on the wire alone bounds too little.

#pragma once

#include <cstddef>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "base/limits.h"
#include "google/protobuf/message.h"

namespace ringd {

// The heaviest ring within the limits, 3 MiB of one-letter labels, comes to about 34 MiB.
// Its image, with the nodes' status and the arcs, comes to about 39.
inline constexpr size_t kMaxParsedBytes = 48 * kMiB;

// An estimate, close for what ringd's clients send and otherwise high, for a message of the same
// type as `type`. RESOURCE_EXHAUSTED past kMaxParsedBytes. INVALID_ARGUMENT if the fields are not
// well framed: do not parse it then, since Protobuf may build much before it notices.
absl::StatusOr<size_t> ParsedSize(const google::protobuf::Message& type, absl::string_view wire);

// Parses `wire`, unless ParsedSize refuses it. One too short to be costly is not even estimated.
absl::Status ParseWithinLimit(absl::string_view wire, google::protobuf::Message& message);

}  // namespace ringd
