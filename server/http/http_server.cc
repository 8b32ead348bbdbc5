#include "server/http/http_server.h"

#include <httplib.h>

#include <atomic>
#include <thread>

#include "absl/strings/str_cat.h"
#include "ring/status.h"

namespace ringd {
namespace {

constexpr char kText[] = "text/plain; charset=utf-8";

class RunningServer final : public HttpServer {
 public:
  explicit RunningServer(Sources sources) : sources_(std::move(sources)) {
    using httplib::Request;
    using httplib::Response;
    server_.Get("/metrics", [this](const Request&, Response& response) {
      response.set_content(sources_.metrics(), "text/plain; version=0.0.4; charset=utf-8");
    });
    server_.Get("/healthz",
                [](const Request&, Response& response) { response.set_content("ok\n", kText); });
    server_.Get("/readyz", [this](const Request&, Response& response) {
      const bool ready = sources_.is_ready();
      response.status = ready ? 200 : 503;
      response.set_content(ready ? "ready\n" : "stopping\n", kText);
    });
    server_.Get("/", [](const Request&, Response& response) {
      response.set_content("ringd serves /metrics, /healthz and /readyz here.\n", kText);
    });

    // A connection holds one of a few threads, so none may linger.
    server_.set_keep_alive_max_count(1);
    server_.set_keep_alive_timeout(2);
    server_.set_read_timeout(2);
    server_.set_payload_max_length(4096);
    // The library's default is SO_REUSEPORT, with which a second ringd would share the port.
    server_.set_socket_options([](int socket) {
      const int yes = 1;
      setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof(yes));
    });
  }

  absl::Status Start(const Endpoint& endpoint) {
    if (endpoint.port == 0) {
      port_ = server_.bind_to_any_port(endpoint.host);
    } else if (server_.bind_to_port(endpoint.host, endpoint.port)) {
      port_ = endpoint.port;
    }
    if (port_ <= 0) {
      return absl::UnavailableError(absl::StrCat("cannot listen on ", endpoint.host, ":",
                                                 endpoint.port,
                                                 ": it is in use, or not of this machine"));
    }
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

  int port() const override { return port_; }

 private:
  const Sources sources_;
  httplib::Server server_;
  std::thread thread_;
  std::atomic<bool> has_ended_ = false;
  int port_ = 0;
};

}  // namespace

absl::StatusOr<std::unique_ptr<HttpServer>> HttpServer::Start(const Endpoint& endpoint,
                                                              Sources sources) {
  auto server = std::make_unique<RunningServer>(std::move(sources));
  RINGD_RETURN_IF_ERROR(server->Start(endpoint));
  return server;
}

}  // namespace ringd
