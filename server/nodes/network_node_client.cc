#include "server/nodes/network_node_client.h"

#include "server/nodes/node_protocol.h"
// After node_connection.h, which makes up for what Asio's headers lack.
#include <asio/co_spawn.hpp>
#include <asio/detached.hpp>
#include <asio/executor_work_guard.hpp>
#include <cstdlib>
#include <thread>

#include "absl/random/random.h"
#include "absl/strings/str_cat.h"
#include "base/duration.h"
#include "net/secret.h"

namespace ringd {
namespace {

using Health = v1::HealthCheck;

// For each step of emptying or sweeping.
constexpr absl::Duration kCleaningTimeout = absl::Seconds(10);

uint16_t DefaultPort(Health::Kind kind) {
  if (kind == Health::KIND_REDIS) return 6379;
  if (kind == Health::KIND_MEMCACHED) return 11211;
  return kind == Health::KIND_HTTP ? 80 : 0;
}

absl::StatusOr<std::string> PasswordOf(const Health& check, const std::string& secrets) {
  if (!check.password_env().empty()) {
    const char* const password = std::getenv(check.password_env().c_str());
    if (password != nullptr) return password;
    return absl::FailedPreconditionError(check.password_env() +
                                         " is not set in ringd's environment");
  }
  if (check.password_file().empty()) return "";
  if (secrets.empty())
    return absl::FailedPreconditionError("password_file needs ringd --secrets DIR");
  return ReadSecret(absl::StrCat(secrets, "/", check.password_file()));
}

// A random time from `min` of an interval to a whole one from now.
std::chrono::steady_clock::time_point After(absl::Duration interval, double min) {
  static thread_local absl::InsecureBitGen random;
  const auto time = std::chrono::steady_clock::now() +
                    absl::ToChronoNanoseconds(interval * absl::Uniform(random, min, 1.0));
  // On a coarse grid, the probes of a large ring share their wake-ups.
  return time - time.time_since_epoch() % absl::ToChronoNanoseconds(interval / 200);
}

// Never more than an interval apart, which bounds how long a dead node goes unnoticed. The first
// probe comes at a random time, so that those of a ring are spread evenly.
Task<> ProbeForever(std::shared_ptr<NodeConnection> connection,
                    std::unique_ptr<NodeProtocol> protocol, Health check,
                    NodeClient::Callback on_each) {
  auto next = After(FromProto(check.interval()), 0);
  while (true) {
    co_await connection->SleepUntil(next);
    if (connection->is_stopped()) co_return;
    next = After(FromProto(check.interval()), 0.95);
    const bool was_connected = connection->is_connected();
    connection->Begin(FromProto(check.timeout()));
    co_await protocol->Probe();
    // A healthy node may close a connection that has been idle.
    if (was_connected && !connection->ok() && connection->Retry()) co_await protocol->Probe();
    if (!connection->is_stopped()) on_each(connection->status());
  }
}

// Empties the node unless there is a filter.
Task<> Clean(std::shared_ptr<NodeConnection> connection, std::unique_ptr<CacheProtocol> protocol,
             NodeClient::KeyFilter is_stale, NodeClient::Callback on_end) {
  connection->Begin(kCleaningTimeout);
  if (is_stale == nullptr) {
    co_await protocol->Empty();
  } else {
    co_await protocol->Sweep(std::move(is_stale));
  }
  on_end(connection->status());
}

class ConnectionJob final : public NodeClient::Job {
 public:
  ConnectionJob(std::weak_ptr<NodeConnection> connection, std::shared_ptr<Executor> executor)
      : connection_(std::move(connection)), executor_(std::move(executor)) {}

  ~ConnectionJob() override {
    executor_->Post([weak = connection_] {
      if (const auto connection = weak.lock()) connection->Stop();
    });
  }

 private:
  const std::weak_ptr<NodeConnection> connection_;
  const std::shared_ptr<Executor> executor_;
};

class NetworkNodeClient final : public NodeClient {
 public:
  explicit NetworkNodeClient(NodeClientOptions options)
      : secrets_(std::move(options.secrets)),
        environment_{io_, std::make_shared<Executor>(io_), Resolver(std::move(options.look_up)),
                     std::move(options.dial_only)},
        thread_([this] {
          const auto until_stopped = asio::make_work_guard(io_);
          io_.run();
        }) {}

  ~NetworkNodeClient() override {
    environment_.executor->Close();
    io_.stop();
    thread_.join();
  }

  std::unique_ptr<Job> Probe(Target target, Callback on_each) override {
    const auto connection = ConnectionTo(target);
    return Run(connection, ProbeForever(connection, ProtocolOf(*connection, target.check),
                                        target.check, std::move(on_each)));
  }

  std::unique_ptr<Job> Empty(Target target, Callback on_end) override {
    return Sweep(std::move(target), nullptr, std::move(on_end));
  }

  std::unique_ptr<Job> Sweep(Target target, KeyFilter is_stale, Callback on_end) override {
    const auto connection = ConnectionTo(target);
    return Run(connection, Clean(connection, CacheProtocolOf(*connection, target.check),
                                 std::move(is_stale), std::move(on_end)));
  }

 private:
  std::shared_ptr<NodeConnection> ConnectionTo(const Target& target) {
    return std::make_shared<NodeConnection>(environment_, target.address,
                                            DefaultPort(target.check.check()));
  }

  std::unique_ptr<Job> Run(const std::shared_ptr<NodeConnection>& connection, Task<> task) {
    asio::co_spawn(io_, std::move(task), asio::detached);
    return std::make_unique<ConnectionJob>(connection, environment_.executor);
  }

  std::unique_ptr<NodeProtocol> ProtocolOf(NodeConnection& connection, const Health& check) const {
    switch (check.check()) {
      case Health::KIND_TCP:
        return MakeTcpProtocol(connection);
      case Health::KIND_HTTP:
        return MakeHttpProtocol(connection, check.path());
      case Health::KIND_GRPC:
        return MakeGrpcProtocol(connection, check);
      default:
        return CacheProtocolOf(connection, check);
    }
  }

  std::unique_ptr<CacheProtocol> CacheProtocolOf(NodeConnection& connection,
                                                 const Health& check) const {
    if (check.check() == Health::KIND_MEMCACHED) return MakeMemcachedProtocol(connection);
    return MakeRedisProtocol(connection,
                             [check, secrets = secrets_] { return PasswordOf(check, secrets); });
  }

  const std::string secrets_;
  asio::io_context io_{1};
  NodeConnection::Environment environment_;
  std::thread thread_;
};

}  // namespace

std::unique_ptr<NodeClient> MakeNetworkNodeClient(NodeClientOptions options) {
  return std::make_unique<NetworkNodeClient>(std::move(options));
}

}  // namespace ringd
