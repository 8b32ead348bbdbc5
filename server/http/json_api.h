// The JSON API: each call is turned into a gRPC call to this same process, so that it meets the
// same roles, handlers and metrics. Thread-safe.

#pragma once

#include <atomic>
#include <memory>
#include <shared_mutex>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "net/http_server.h"
#include "server/access/authorizer.h"

namespace grpc {
class Channel;
}  // namespace grpc

namespace ringd {

// {"code": 5, "status": "NOT_FOUND", "message": "..."}, by default with the code's usual status.
HttpPage JsonError(const absl::Status& error, int http_status = 0);

class JsonApi {
 public:
  explicit JsonApi(const Authorizer& authorizer) : authorizer_(authorizer) {}

  // For any path under /api/. Blocks until the call is over.
  HttpPage Answer(const HttpRequest& request);

  // Calls are UNAVAILABLE before the one and after the other. Close waits for those in flight, and
  // must come before the gRPC server stops.
  void Open(std::shared_ptr<grpc::Channel> channel);
  void Close();

 private:
  const Authorizer& authorizer_;
  // Turns new calls away, which could otherwise keep Close from ever getting the lock.
  std::atomic<bool> is_open_ = false;
  // Each call holds it shared.
  std::shared_mutex mutex_;
  std::shared_ptr<grpc::Channel> channel_;
};

}  // namespace ringd
