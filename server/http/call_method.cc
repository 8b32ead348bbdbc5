#include "server/http/call_method.h"

#include "net/generic_call.h"
#include "net/method_path.h"

namespace ringd {

absl::Status CallMethod(const std::shared_ptr<grpc::Channel>& channel,
                        const google::protobuf::MethodDescriptor& method,
                        const std::map<std::string, std::string>& metadata,
                        const std::vector<std::string>& requests,
                        absl::FunctionRef<absl::Status(const google::protobuf::Message&)> take) {
  const std::unique_ptr<google::protobuf::Message> response(
      google::protobuf::MessageFactory::generated_factory()
          ->GetPrototype(method.output_type())
          ->New());
  const auto parse = [&](absl::string_view bytes) {
    return response->ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))
               ? take(*response)
               : absl::InternalError("the answer is malformed");
  };
  GenericCall call(channel, PathOf(method), metadata);
  call.Start(absl::InfiniteDuration());
  return *call.Exchange(requests, parse, absl::InfiniteDuration());
}

}  // namespace ringd
