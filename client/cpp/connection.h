// Calls to one of several ringd servers. Not thread-safe.
//
// Every kind of call is the same on the wire: some messages out, some back, and a status. One
// generic exchange serves them all, and keeps gRPC's headers out of the code that uses it.

#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "absl/types/span.h"

namespace grpc {
class Channel;
}  // namespace grpc

namespace ringd {

struct Exchange {
  // Such as "/ringd.v1.LookupService/Lookup".
  std::string method;
  absl::Span<const std::string> requests;
  // An error ends the call.
  std::function<absl::Status(absl::string_view response)> on_response;
  // The longest wait for the server's next word.
  absl::Duration patience;
};

class Connection {
 public:
  // `addresses` must not be empty. `actor` is who the servers' history will name.
  Connection(const std::vector<std::string>& addresses, std::string actor);

  // Tries each server in turn until one answers, starting with the last that did. A call that has
  // delivered a response is never repeated. UNAVAILABLE and DEADLINE_EXCEEDED name the server.
  absl::Status Call(const Exchange& exchange);

 private:
  struct Server {
    std::string address;
    std::shared_ptr<grpc::Channel> channel;
  };

  absl::Status CallOne(Server& server, const Exchange& exchange, bool& responded);

  std::vector<Server> servers_;
  size_t preferred_ = 0;
  std::string actor_;
};

}  // namespace ringd
