#include "server/serve.h"

#include <sched.h>
#include <sys/resource.h>

#include <csignal>

#include "ring/release.h"
#include "ring/status.h"
#include "server/health/network_fleet.h"
#include "server/http/http_server.h"
#include "server/leader/duties.h"
#include "server/leader/leader.h"
#include "server/log.h"
#include "server/loop.h"
#include "server/metrics/metered_store.h"
#include "server/metrics/report.h"
#include "server/rpc/rpc_server.h"
#include "server/store/sqlite_store.h"

namespace ringd {
namespace {

// Threads inherit the mask, so this comes before any is started.
sigset_t BlockStopSignals() {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGTERM);
  sigaddset(&signals, SIGINT);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  // These are better met as the error of the write that caused them.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  return signals;
}

// The usual soft limit of 1,024 is far below the number of subscribers allowed.
void RaiseFileLimit() {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

int UsableCores() {
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof(cores), &cores) == 0 ? CPU_COUNT(&cores) : 1;
}

// Keeps the registry up with its store.
Loop Follow(Registry& registry) {
  return Loop([&registry, last = absl::OkStatus()]() mutable {
    const absl::Status status = registry.Follow(absl::Milliseconds(250));
    if (!status.ok() && status != last) {
      LogWarning(absl::StrCat("cannot follow the store: ", status.message()));
    }
    if (status.ok() && !last.ok()) LogInfo("following the store again");
    last = status;
    return status.ok() ? absl::ZeroDuration() : absl::Seconds(1);
  });
}

}  // namespace

absl::Status Serve(const ServeOptions& options) {
  const sigset_t stop_signals = BlockStopSignals();
  RaiseFileLimit();

  const Clock clock;
  const ServerLimits limits;
  RINGD_ASSIGN_OR_RETURN(auto sqlite, OpenSqliteStore(options.data));
  MeteredStore store(std::move(sqlite));
  Registry registry(store, clock, limits);
  RINGD_RETURN_IF_ERROR(WithContext("data folder " + options.data, registry.CatchUp()));
  Subscribers subscribers(limits.subscribers);

  std::atomic<bool> is_ready = false;
  const auto metrics = [&] {
    MetricsPage page;
    ReportMetrics(registry, subscribers, page);
    store.Report(page);
    return std::move(page).Text();
  };
  RINGD_ASSIGN_OR_RETURN(const auto http,
                         HttpServer::Start(ParseEndpoint(options.http).value_or(Endpoint()),
                                           {metrics, [&] { return is_ready.load(); }}));
  Renewals renewals;
  RINGD_ASSIGN_OR_RETURN(
      const auto rpc,
      RpcServer::Start({options.listen, options.threads > 0 ? options.threads : UsableCores(),
                        options.key_stats},
                       {registry, subscribers, renewals}));
  const Loop follower = Follow(registry);
  const std::unique_ptr<Fleet> fleet = MakeNetworkFleet({.secrets = options.secrets});
  Leader leader(registry, [&] { return AllDuties(*fleet, renewals, clock); });
  const Loop leading([&] {
    leader.Tick();
    return Leader::kTick;
  });

  is_ready = true;
  LogInfo(absl::StrCat("ringd ", kRelease, " is serving gRPC on ",
                       SplitAddress(options.listen).host, ":", rpc->port(), " and HTTP on ",
                       SplitAddress(options.http).host, ":", http->port(), ", with its data in ",
                       options.data));
  int signal = 0;
  sigwait(&stop_signals, &signal);
  is_ready = false;
  LogInfo("stopping");
  return absl::OkStatus();
}

}  // namespace ringd
