#include "runtime/http_server.h"

#include <httplib.h>

#include <atomic>
#include <thread>

#include "absl/strings/str_cat.h"
#include "ring/address.h"
#include "ring/status.h"

namespace ringd {
namespace {

class RunningServer final : public HttpServer {
 public:
  explicit RunningServer(const Pages& pages) {
    for (const auto& [path, make] : pages) {
      server_.Get(path, [make = make](const httplib::Request&, httplib::Response& response) {
        const HttpPage page = make();
        response.status = page.status;
        response.set_content(page.body, page.type);
      });
    }
    // A connection holds one of a few threads, so none may linger.
    server_.set_keep_alive_max_count(1);
    server_.set_keep_alive_timeout(2);
    server_.set_read_timeout(2);
    server_.set_payload_max_length(4096);
    // The library's default is SO_REUSEPORT, with which a second program would share the port.
    server_.set_socket_options([](int socket) {
      const int yes = 1;
      setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof(yes));
    });
  }

  absl::Status Open(const std::string& address) {
    const Endpoint endpoint = ParseEndpoint(address).value_or(Endpoint());
    int port = 0;
    if (endpoint.port == 0) {
      port = server_.bind_to_any_port(endpoint.host);
    } else if (server_.bind_to_port(endpoint.host, endpoint.port)) {
      port = endpoint.port;
    }
    if (port <= 0) {
      return absl::UnavailableError(
          absl::StrCat("cannot listen on ", address, ": it is in use, or not of this machine"));
    }
    address_ = absl::StrCat(SplitAddress(address).host, ":", port);
    thread_ = std::thread([this] {
      server_.listen_after_bind();
      has_ended_ = true;
    });
    // The library ignores a stop that comes before it is running.
    while (!server_.is_running() && !has_ended_) std::this_thread::yield();
    return absl::OkStatus();
  }

  ~RunningServer() override {
    server_.stop();
    if (thread_.joinable()) thread_.join();
  }

  const std::string& address() const override { return address_; }

 private:
  httplib::Server server_;
  std::thread thread_;
  std::atomic<bool> has_ended_ = false;
  std::string address_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<HttpServer>> HttpServer::Start(const std::string& address,
                                                              const Pages& pages) {
  auto server = std::make_unique<RunningServer>(pages);
  RINGD_RETURN_IF_ERROR(server->Open(address));
  return server;
}

}  // namespace ringd
