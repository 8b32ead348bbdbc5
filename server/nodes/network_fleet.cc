#include "server/nodes/network_fleet.h"

#include "server/nodes/dialect.h"
// After link.h, which makes up for what Asio's headers lack.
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
constexpr absl::Duration kCleaningPatience = absl::Seconds(10);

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

// A random time from `least` of an interval to a whole one from now.
std::chrono::steady_clock::time_point After(absl::Duration interval, double least) {
  static thread_local absl::InsecureBitGen random;
  const auto time = std::chrono::steady_clock::now() +
                    absl::ToChronoNanoseconds(interval * absl::Uniform(random, least, 1.0));
  // On a coarse grid, the probes of a large ring share their wake-ups.
  return time - time.time_since_epoch() % absl::ToChronoNanoseconds(interval / 200);
}

// Never more than an interval apart, which bounds how long a dead node goes unnoticed. The first
// probe comes at a random time, so that those of a ring are spread evenly.
Task<> ProbeForever(std::shared_ptr<Link> link, std::unique_ptr<Dialect> dialect, Health check,
                    Fleet::Callback on_each) {
  auto next = After(FromProto(check.interval()), 0);
  while (true) {
    co_await link->SleepUntil(next);
    if (link->is_stopped()) co_return;
    next = After(FromProto(check.interval()), 0.95);
    const bool was_connected = link->is_connected();
    link->Begin(FromProto(check.timeout()));
    co_await dialect->Probe();
    // A healthy node may close a connection that has been idle.
    if (was_connected && !link->ok() && link->Retry()) co_await dialect->Probe();
    if (!link->is_stopped()) on_each(link->status());
  }
}

// Empties the node unless there is a filter.
Task<> Clean(std::shared_ptr<Link> link, std::unique_ptr<CacheDialect> dialect,
             Fleet::KeyFilter is_stale, Fleet::Callback on_end) {
  link->Begin(kCleaningPatience);
  if (is_stale == nullptr) {
    co_await dialect->Empty();
  } else {
    co_await dialect->Sweep(std::move(is_stale));
  }
  on_end(link->status());
}

class LinkJob final : public Fleet::Job {
 public:
  LinkJob(std::weak_ptr<Link> link, std::shared_ptr<Mailbox> mailbox)
      : link_(std::move(link)), mailbox_(std::move(mailbox)) {}

  ~LinkJob() override {
    mailbox_->Post([weak = link_] {
      if (const auto link = weak.lock()) link->Stop();
    });
  }

 private:
  const std::weak_ptr<Link> link_;
  const std::shared_ptr<Mailbox> mailbox_;
};

class NetworkFleet final : public Fleet {
 public:
  explicit NetworkFleet(FleetOptions options)
      : secrets_(std::move(options.secrets)),
        surroundings_{io_, std::make_shared<Mailbox>(io_), Resolver(std::move(options.look_up)),
                      std::move(options.dial_only)},
        thread_([this] {
          const auto until_stopped = asio::make_work_guard(io_);
          io_.run();
        }) {}

  ~NetworkFleet() override {
    surroundings_.mailbox->Close();
    io_.stop();
    thread_.join();
  }

  std::unique_ptr<Job> Probe(Target target, Callback on_each) override {
    const auto link = LinkTo(target);
    return Run(
        link, ProbeForever(link, DialectOf(*link, target.check), target.check, std::move(on_each)));
  }

  std::unique_ptr<Job> Empty(Target target, Callback on_end) override {
    return Sweep(std::move(target), nullptr, std::move(on_end));
  }

  std::unique_ptr<Job> Sweep(Target target, KeyFilter is_stale, Callback on_end) override {
    const auto link = LinkTo(target);
    return Run(link, Clean(link, CacheDialectOf(*link, target.check), std::move(is_stale),
                           std::move(on_end)));
  }

 private:
  std::shared_ptr<Link> LinkTo(const Target& target) {
    return std::make_shared<Link>(surroundings_, target.address, DefaultPort(target.check.check()));
  }

  std::unique_ptr<Job> Run(const std::shared_ptr<Link>& link, Task<> task) {
    asio::co_spawn(io_, std::move(task), asio::detached);
    return std::make_unique<LinkJob>(link, surroundings_.mailbox);
  }

  std::unique_ptr<Dialect> DialectOf(Link& link, const Health& check) const {
    switch (check.check()) {
      case Health::KIND_TCP:
        return MakeTcpDialect(link);
      case Health::KIND_HTTP:
        return MakeHttpDialect(link, check.path());
      case Health::KIND_GRPC:
        return MakeGrpcDialect(link, check);
      default:
        return CacheDialectOf(link, check);
    }
  }

  std::unique_ptr<CacheDialect> CacheDialectOf(Link& link, const Health& check) const {
    if (check.check() == Health::KIND_MEMCACHED) return MakeMemcachedDialect(link);
    return MakeRedisDialect(link,
                            [check, secrets = secrets_] { return PasswordOf(check, secrets); });
  }

  const std::string secrets_;
  asio::io_context io_{1};
  Link::Surroundings surroundings_;
  std::thread thread_;
};

}  // namespace

std::unique_ptr<Fleet> MakeNetworkFleet(FleetOptions options) {
  return std::make_unique<NetworkFleet>(std::move(options));
}

}  // namespace ringd
