#include "server/serve.h"

#include "ring/address.h"
#include "ring/release.h"
#include "ring/status.h"
#include "runtime/http_server.h"
#include "runtime/log.h"
#include "runtime/process.h"
#include "server/health/network_fleet.h"
#include "server/leader/duties.h"
#include "server/leader/leader.h"
#include "server/loop.h"
#include "server/metrics/metered_store.h"
#include "server/metrics/report.h"
#include "server/rpc/rpc_server.h"
#include "server/store/sqlite_store.h"

namespace ringd {
namespace {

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
  const StopSignals stop_signals;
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
    return HttpPage::Metrics(std::move(page).Text());
  };
  const HttpServer::Pages pages = {
      {"/", [] { return HttpPage{"ringd serves /metrics, /healthz and /readyz here.\n"}; }},
      {"/metrics", metrics},
      {"/healthz", [] { return HttpPage{"ok\n"}; }},
      {"/readyz", [&] {
         return is_ready ? HttpPage{"ready\n"} : HttpPage{"stopping\n", 503};
       }}};
  RINGD_ASSIGN_OR_RETURN(const auto http, HttpServer::Start(options.http, pages));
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
                       http->address(), ", with its data in ", options.data));
  stop_signals.Wait();
  is_ready = false;
  LogInfo("stopping");
  return absl::OkStatus();
}

}  // namespace ringd
