// Asks DNS through c-ares, with no thread of its own. Only for the node client's thread.

#pragma once

// Asio 1.22 uses std::exchange without including it.
#include <utility>
// This comment keeps the formatter from sorting that after these.
#include <asio/io_context.hpp>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace ringd {

class DnsClient {
 public:
  // IP addresses. NOT_FOUND if DNS says that there are none, and FAILED_PRECONDITION if it says
  // nothing.
  using Answer = absl::StatusOr<std::vector<std::string>>;
  using OnAnswer = std::function<void(const Answer& answer)>;

  // `server` is IP:PORT, or empty for the system's. `io` must have stopped before this goes.
  DnsClient(asio::io_context& io, const std::string& server);
  ~DnsClient();

  // Also reads /etc/hosts. `on_answer` may be called before this returns.
  void LookUp(const std::string& host, OnAnswer on_answer);

 private:
  class Channel;

  std::unique_ptr<Channel> channel_;
};

}  // namespace ringd
