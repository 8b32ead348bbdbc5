// Reads the JSON body of a call into the messages that gRPC would have carried.

#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "google/protobuf/descriptor.h"

namespace ringd {

inline constexpr size_t kMaxJsonDepth = 32;
inline constexpr size_t kMaxJsonMessages = 10'000;

// The serialized requests: from an array if `method` takes a stream, and otherwise from one object.
// An empty body stands for an empty one of these.
absl::StatusOr<std::vector<std::string>> ReadJsonBody(
    const google::protobuf::MethodDescriptor& method, absl::string_view body);

}  // namespace ringd
