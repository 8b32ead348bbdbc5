// Calls a gRPC method of any shape, knowing only its descriptor.

#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "google/protobuf/descriptor.h"
#include "google/protobuf/message.h"

namespace grpc {
class Channel;
}  // namespace grpc

namespace ringd {

// Sends all the serialized `requests`, then gives each response to `take`, whose error ends the
// call. Blocks until it is over. The values of `metadata` must be printable ASCII.
absl::Status CallMethod(const std::shared_ptr<grpc::Channel>& channel,
                        const google::protobuf::MethodDescriptor& method,
                        const std::map<std::string, std::string>& metadata,
                        const std::vector<std::string>& requests,
                        absl::FunctionRef<absl::Status(const google::protobuf::Message&)> take);

}  // namespace ringd
