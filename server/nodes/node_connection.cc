#include "server/nodes/node_connection.h"

#include <asio/ip/tcp.hpp>
#include <asio/local/stream_protocol.hpp>
#include <asio/post.hpp>
#include <asio/redirect_error.hpp>
#include <asio/ssl.hpp>
#include <asio/use_awaitable.hpp>
#include <asio/write.hpp>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "base/address.h"
#include "base/limits.h"
#include "base/socket_path.h"
#include "net/ip_address.h"
#include "ring/config/membership.h"

namespace ringd {
namespace {

constexpr absl::string_view kUnix = "unix:";
constexpr size_t kMaxLineLength = 64 * kKiB;
constexpr size_t kMaxReadSize = 64 * kKiB;
constexpr auto kNever = std::chrono::steady_clock::time_point::max();

auto Into(asio::error_code& error) { return asio::redirect_error(asio::use_awaitable, error); }

// `place` is as Locate gives it.
asio::generic::stream_protocol::endpoint ToEndpoint(absl::string_view place) {
  if (absl::ConsumePrefix(&place, kUnix)) {
    return asio::local::stream_protocol::endpoint(std::string(place));
  }
  const Endpoint endpoint = ParseEndpoint(place).value_or(Endpoint());
  return asio::ip::tcp::endpoint(asio::ip::make_address(endpoint.host), endpoint.port);
}

std::optional<Endpoint> EndpointOf(const NodeClient::Target& target) {
  const uint16_t port = DefaultPort(target.check.check());
  const std::optional<Endpoint> endpoint = ParseEndpoint(target.address);
  return endpoint || port == 0 ? endpoint : ParseEndpoint(absl::StrCat(target.address, ":", port));
}

// This says nothing of the node's health, so it must not count as a failed probe.
absl::Status Forbidden(absl::string_view place) {
  return absl::FailedPreconditionError(absl::StrCat("--dial-only does not allow ", place));
}

}  // namespace

void Executor::Post(std::function<void()> work) {
  const MutexLock lock(mutex_);
  if (io_ != nullptr) asio::post(*io_, std::move(work));
}

void Executor::Close() {
  const MutexLock lock(mutex_);
  io_ = nullptr;
}

struct NodeConnection::TlsStream {
  TlsStream(asio::generic::stream_protocol::socket& socket, SSL_CTX* shared)
      : context(shared), stream(socket, context) {
    // Asio takes it for its own.
    SSL_CTX_up_ref(shared);
  }

  asio::ssl::context context;
  asio::ssl::stream<asio::generic::stream_protocol::socket&> stream;
};

NodeConnection::NodeConnection(Environment& environment, NodeClient::Target target)
    : environment_(environment),
      target_(std::move(target)),
      socket_(environment.io),
      deadline_(environment.io),
      wakeup_(environment.io) {}

NodeConnection::~NodeConnection() = default;

std::shared_ptr<NodeConnection> NodeConnection::Another(const std::string& address) const {
  NodeClient::Target target = target_;
  target.address = address;
  auto another = std::make_shared<NodeConnection>(environment_, std::move(target));
  another->Begin(timeout_);
  return another;
}

std::string NodeConnection::ServerName() const {
  if (!target_.connect.server_name().empty()) return target_.connect.server_name();
  return SocketPathOf(address()).empty() ? EndpointOf(target_).value_or(Endpoint()).host
                                         : "localhost";
}

void NodeConnection::Begin(absl::Duration timeout) {
  timeout_ = timeout;
  Extend();
  if (!is_stopped_) status_ = absl::OkStatus();
}

void NodeConnection::Extend() {
  deadline_.expires_after(absl::ToChronoNanoseconds(timeout_));
  deadline_.async_wait([weak = weak_from_this()](const asio::error_code& error) {
    const auto self = weak.lock();
    if (error || self == nullptr || self->deadline_.expiry() > std::chrono::steady_clock::now())
      return;
    const std::string cause = "no answer in " + absl::FormatDuration(self->timeout_);
    self->Fail(self->is_resolving_ ? absl::FailedPreconditionError("DNS gives " + cause)
                                   : absl::DeadlineExceededError(cause));
  });
}

void NodeConnection::Rest() { deadline_.expires_at(kNever); }

bool NodeConnection::Retry() {
  if (is_stopped_ || deadline_.expiry() <= std::chrono::steady_clock::now()) return false;
  status_ = absl::OkStatus();
  return true;
}

void NodeConnection::Fail(absl::Status cause) {
  status_.Update(std::move(cause));
  Disconnect();
  ++wait_number_;
  wakeup_.cancel();
}

void NodeConnection::Check(const absl::Status& status) {
  if (!status.ok()) Fail(status);
}

void NodeConnection::Stop() {
  is_stopped_ = true;
  Fail(absl::CancelledError("stopped"));
}

void NodeConnection::Check(const asio::error_code& error) {
  if (!error) return;
  // A node that will not agree on TLS has refused a login, in effect.
  const bool is_tls = error.category() == asio::error::get_ssl_category();
  const bool is_our_fault = is_tls || error == asio::error::no_descriptors ||
                            error.value() == ENFILE || error == asio::error::no_buffer_space ||
                            error == asio::error::no_memory;
  const bool is_closed = error == asio::error::eof || error == asio::ssl::error::stream_truncated;
  const std::string cause =
      is_closed ? "it closed the connection" : (is_tls ? "TLS: " : "") + error.message();
  Fail(is_our_fault ? absl::FailedPreconditionError(cause) : absl::UnavailableError(cause));
}

Task<> NodeConnection::SleepUntil(std::chrono::steady_clock::time_point time) {
  Rest();
  if (is_stopped_) co_return;
  wakeup_.expires_at(time);
  asio::error_code ignored;
  co_await wakeup_.async_wait(Into(ignored));
}

Task<> NodeConnection::Await(std::function<void(Done)> start) {
  if (!ok()) co_return;
  wakeup_.expires_at(kNever);
  start([weak = weak_from_this(), executor = environment_.executor,
         number = ++wait_number_](const absl::Status& outcome) {
    executor->Post([weak, number, outcome] {
      const auto self = weak.lock();
      if (self == nullptr || self->wait_number_ != number) return;
      if (!outcome.ok()) self->Fail(outcome);
      self->wakeup_.cancel();
    });
  });
  asio::error_code ignored;
  co_await wakeup_.async_wait(Into(ignored));
}

Task<std::vector<std::string>> NodeConnection::Locate() {
  std::vector<std::string> places;
  if (const absl::string_view path = SocketPathOf(address()); !path.empty()) {
    if (path.size() >= sizeof(sockaddr_un::sun_path))
      Fail(absl::InvalidArgumentError("the path is too long"));
    if (!environment_.dial_only.AllowsSocket(path)) Fail(Forbidden(path));
    if (ok()) places.push_back(absl::StrCat(kUnix, path));
    co_return places;
  }
  const std::optional<Endpoint> endpoint = EndpointOf(target_);
  if (!endpoint) {
    Fail(absl::InvalidArgumentError("the address is neither HOST:PORT nor the path of a socket"));
    co_return places;
  }

  const auto hosts = std::make_shared<std::vector<std::string>>(1, endpoint->host);
  if (!IsIpAddress(endpoint->host)) {
    const auto resolve = [&](const Done& done) {
      environment_.resolver.Resolve(endpoint->host, [hosts, done](const Resolver::Answer& answer) {
        if (answer.ok()) *hosts = *answer;
        done(answer.status());
      });
    };
    is_resolving_ = true;
    co_await Await(resolve);
    is_resolving_ = false;
  }
  if (!ok()) co_return places;
  absl::Status if_none = absl::NotFoundError("its name has no address");
  for (const std::string& host : *hosts) {
    if (!IsIpAddress(host)) continue;
    if (!environment_.dial_only.AllowsIp(host)) {
      if_none = Forbidden(host);
      continue;
    }
    places.push_back(JoinAddress(host, endpoint->port));
  }
  if (places.empty()) Fail(if_none);
  co_return places;
}

Task<> NodeConnection::Connect() {
  const std::vector<std::string> places = co_await Locate();
  asio::error_code error;
  for (const std::string& place : places) {
    Disconnect();
    co_await socket_.async_connect(ToEndpoint(place), Into(error));
    if (!error || !ok()) break;
  }
  Check(error);
  if (ok() && target_.connect.tls()) co_await Handshake();
}

Task<> NodeConnection::Handshake() {
  const absl::StatusOr<Tls> tls = secrets().TlsOf(target_.connect);
  if (!tls.ok()) {
    Fail(tls.status());
    co_return;
  }
  tls_ = std::make_unique<TlsStream>(socket_, tls->context.get());
  ExpectServer(tls_->stream.native_handle(), ServerName());
  asio::error_code error;
  co_await tls_->stream.async_handshake(asio::ssl::stream_base::client, Into(error));
  Check(error);
}

void NodeConnection::Disconnect() {
  received_.clear();
  consumed_ = 0;
  if (!socket_.is_open()) return;
  asio::error_code error;
  // NOLINTBEGIN(bugprone-unused-return-value): the socket is closed whatever these say.
  socket_.set_option(asio::socket_base::linger(true, 0), error);
  socket_.close(error);
  // NOLINTEND(bugprone-unused-return-value)
}

Task<> NodeConnection::DrainAndClose() {
  if (!ok()) co_return;
  while (ok() && received_.size() < kMaxLineLength) co_await Fill();
  Disconnect();
  if (!is_stopped_) status_ = absl::OkStatus();
}

Task<> NodeConnection::Write(std::string bytes) {
  if (!ok()) co_return;
  asio::error_code error;
  if (tls_ != nullptr) {
    co_await asio::async_write(tls_->stream, asio::buffer(bytes), Into(error));
  } else {
    co_await asio::async_write(socket_, asio::buffer(bytes), Into(error));
  }
  Check(error);
}

Task<> NodeConnection::Fill() {
  received_.erase(0, std::exchange(consumed_, 0));
  std::string piece(read_size_, '\0');
  asio::error_code error;
  size_t size = 0;
  if (tls_ != nullptr) {
    size = co_await tls_->stream.async_read_some(asio::buffer(piece), Into(error));
  } else {
    size = co_await socket_.async_read_some(asio::buffer(piece), Into(error));
  }
  received_.append(piece, 0, size);
  if (size == read_size_) read_size_ = std::min(4 * read_size_, kMaxReadSize);
  Check(error);
}

absl::string_view NodeConnection::Take(size_t size) {
  const absl::string_view taken = unread().substr(0, size);
  consumed_ += size;
  return taken;
}

Task<std::string> NodeConnection::ReadLine() {
  while (ok()) {
    if (const size_t end = received_.find('\n', consumed_); end != std::string::npos) {
      const absl::string_view line =
          absl::string_view(received_).substr(consumed_, end - consumed_);
      consumed_ = end + 1;
      co_return std::string(absl::StripSuffix(line, "\r"));
    }
    if (received_.size() - consumed_ > kMaxLineLength) {
      Fail(absl::UnavailableError("its answer has no end"));
    } else {
      co_await Fill();
    }
  }
  co_return "";
}

Task<std::string> NodeConnection::Read(size_t size) {
  while (ok() && received_.size() - consumed_ < size) co_await Fill();
  if (!ok()) co_return "";
  consumed_ += size;
  co_return received_.substr(consumed_ - size, size);
}

}  // namespace ringd
