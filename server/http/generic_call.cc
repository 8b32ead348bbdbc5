#include "server/http/generic_call.h"

#include <grpcpp/channel.h>
#include <grpcpp/generic/generic_stub.h>

#include "absl/strings/str_cat.h"
#include "net/grpc_conversions.h"

namespace ringd {

absl::Status CallMethod(const std::shared_ptr<grpc::Channel>& channel,
                        const google::protobuf::MethodDescriptor& method,
                        const std::map<std::string, std::string>& metadata,
                        const std::vector<std::string>& requests,
                        absl::FunctionRef<absl::Status(const google::protobuf::Message&)> take) {
  // gRPC has no blocking generic stub, so each step is started and then waited for.
  grpc::CompletionQueue queue;
  const auto succeeds = [&queue] {
    void* tag = nullptr;
    bool ok = false;
    return queue.Next(&tag, &ok) && ok;
  };
  void* const tag = &queue;
  grpc::ClientContext context;
  for (const auto& [name, value] : metadata) context.AddMetadata(name, value);
  const std::string path = absl::StrCat("/", method.service()->full_name(), "/", method.name());
  const auto call = grpc::GenericStub(channel).PrepareCall(&context, path, &queue);

  // A step that fails means that the call has ended, and Finish says why.
  call->StartCall(tag);
  bool is_open = succeeds();
  for (size_t i = 0; is_open && i < requests.size(); ++i) {
    const grpc::Slice slice(requests[i]);
    call->Write(grpc::ByteBuffer(&slice, 1), tag);
    is_open = succeeds();
  }
  if (is_open) {
    call->WritesDone(tag);
    succeeds();
  }

  const std::unique_ptr<google::protobuf::Message> response(
      google::protobuf::MessageFactory::generated_factory()
          ->GetPrototype(method.output_type())
          ->New());
  absl::Status taken;
  while (taken.ok()) {
    grpc::ByteBuffer buffer;
    call->Read(&buffer, tag);
    if (!succeeds()) break;
    taken = ParseRequest(buffer, *response).ok() ? take(*response)
                                                 : absl::InternalError("the answer is malformed");
  }
  if (!taken.ok()) context.TryCancel();

  grpc::Status status;
  call->Finish(&status, tag);
  succeeds();
  queue.Shutdown();
  succeeds();
  return taken.ok() ? FromGrpc(status) : taken;
}

}  // namespace ringd
