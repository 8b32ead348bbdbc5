// A ring or router without its nodes' status, encoded whole or against the one before.

#pragma once

#include <optional>
#include <string>

#include "absl/status/status.h"
#include "google/protobuf/message_lite.h"
#include "ring/resource.h"
#include "server/store/stored.pb.h"

namespace ringd {

stored::Shape WholeShape(const Resource& resource);

// Nothing if the two have the same shape.
std::optional<stored::Shape> ShapeDelta(const Ring& before, const Ring& after);

// Makes `image` the shape itself or, for a delta, what it gives when `image` is its base.
absl::Status ApplyShape(stored::Shape shape, bool is_delta, v1::Image& image);

// Serializes equal messages to equal bytes, which maps otherwise prevent.
std::string CanonicalBytes(const google::protobuf::MessageLite& message);

}  // namespace ringd
