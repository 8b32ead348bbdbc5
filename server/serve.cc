#include "server/serve.h"

#include <malloc.h>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_split.h"
#include "base/address.h"
#include "base/log.h"
#include "base/periodic_thread.h"
#include "base/process.h"
#include "base/release.h"
#include "base/status.h"
#include "net/grpc_errors.h"
#include "net/http_server.h"
#include "net/tcp_listener.h"
#include "server/cluster/etcd_backend.h"
#include "server/controllers/all_controllers.h"
#include "server/controllers/leader.h"
#include "server/discovery/network_discoverer.h"
#include "server/handover/network_mover.h"
#include "server/http/site.h"
#include "server/metrics/handovers.h"
#include "server/metrics/load.h"
#include "server/metrics/metered_store.h"
#include "server/metrics/report.h"
#include "server/nodes/network_node_client.h"
#include "server/rpc/rpc_server.h"
#include "server/store/sqlite_store.h"

namespace ringd {
namespace {

constexpr Metric kLeader = {"ringd_leader", kGauge,
                            "1 on the replica that does the automatic work."};

constexpr Metric kUnreachable = {"ringd_replicas_unreachable", kGauge,
                                 "Other ringd replicas that this one cannot call directly."};

// Enough that a node which is in many rings leaves them all at once.
constexpr size_t kMaxAutomaticWrites = 128;
constexpr size_t kMaxBackgroundCompiles = 4;

// One of the two stores.
struct Storage {
  Store& store() const { return shared != nullptr ? shared->store() : *own; }
  Cluster* cluster() const { return shared != nullptr ? &shared->cluster() : nullptr; }
  int64_t term() const { return shared != nullptr ? cluster()->term() : Leader::kAlone; }
  void WatchThrough(grpc::CompletionQueue* queue) const {
    if (shared != nullptr) shared->client().WatchThrough(queue);
  }

  // For messages.
  std::string place;
  std::unique_ptr<Store> own;
  std::unique_ptr<EtcdBackend> shared;
};

// Says what to do about a store that cannot be read.
absl::Status WithAdvice(const absl::Status& status) {
  if (!absl::IsDataLoss(status)) return status;
  return absl::DataLossError(
      absl::StrCat(status.message(),
                   "\nThe store is damaged. Keep it, start ringd on an empty one, and "
                   "restore a backup with `ringctl restore`."));
}

absl::StatusOr<Storage> OpenStorage(const ServeOptions& options) {
  if (options.etcd.endpoints.empty()) {
    auto own = OpenSqliteStore(options.data);
    RINGD_RETURN_IF_ERROR(WithAdvice(own.status()));
    return Storage{.place = "folder " + options.data, .own = *std::move(own)};
  }
  RINGD_ASSIGN_OR_RETURN(auto shared, EtcdBackend::Open(options.etcd));
  return Storage{.place = "etcd at " + options.etcd.endpoints, .shared = std::move(shared)};
}

// Keeps the registry up with its store.
PeriodicThread Follow(Registry& registry, BoundedThreadPool& compiling) {
  return PeriodicThread([&registry, &compiling, last = absl::OkStatus()]() mutable {
    const absl::Status status = registry.Follow(absl::Milliseconds(250), &compiling);
    // Not by the message, which differs with the member of etcd that was tried first.
    if (!status.ok() && status.code() != last.code()) {
      LogWarning(absl::StrCat("cannot follow the store: ", status.message()));
    }
    if (status.ok() && !last.ok()) LogInfo("following the store again");
    last = status;
    return status.ok() ? absl::ZeroDuration() : absl::Milliseconds(250);
  });
}

// A server that can change nothing stays ready: all replicas would leave at once, and lookups must
// go on.
std::string DescribeReadiness(const Registry& registry, const Stalls& stalls) {
  if (registry.is_stale())
    return "ready, but stale: the store is out of reach, so failover has stopped\n";
  for (const auto& [ring, list] : stalls.All()) {
    for (const v1::Stall& stall : list) {
      if (stall.work() == kWriteWork) return absl::StrCat("ready, but ", stall.cause(), "\n");
    }
  }
  return "ready\n";
}

// gRPC lets one thread at a time read all sockets, and that thread must wake another for a call
// that is not its own. That only pays where there are cores to spare.
int DefaultThreads() { return std::max(UsableCores() / 2, 1); }

// Where the other replicas reach the gRPC port.
std::string AdvertisedAddress(const ServeOptions& options, const std::string& listening) {
  if (!options.advertise.empty() || options.etcd.endpoints.empty()) return options.advertise;
  const std::vector<std::string> members =
      absl::StrSplit(options.etcd.endpoints, absl::ByAnyChar(", "), absl::SkipEmpty());
  return ReachableAddress(listening, members[0]);
}

}  // namespace

absl::Status Serve(const ServeOptions& options) {
  // Each arena keeps memory that was freed, and malloc would make eight for each core.
  mallopt(M_ARENA_MAX, 2 * UsableCores());
  const StopSignals stop_signals;
  RaiseFileLimit();
  RouteGrpcLog(LogWarning);
  RINGD_RETURN_IF_ERROR(CheckExposure(options.access, options.listen));
  RINGD_RETURN_IF_ERROR(CheckExposure(options.access, options.http));
  RINGD_ASSIGN_OR_RETURN(const auto authorizer, Authorizer::Open(options.access));

  const Clock clock;
  const ServerLimits limits;
  RINGD_ASSIGN_OR_RETURN(const Storage storage, OpenStorage(options));
  MeteredStore store(storage.store());
  Registry registry(store, clock, limits);
  RINGD_RETURN_IF_ERROR(WithAdvice(WithContext(storage.place, registry.CatchUp())));
  Subscribers subscribers(limits.subscribers);
  Renewals renewals;
  Stalls stalls;
  ProgressBoard progress;
  LoadPool load(
      clock, {.keeps_key_stats = options.key_stats, .trusts_callers = !authorizer->needs_token()});
  LoadIntake intake(load, subscribers, clock);
  Peers peers(storage.cluster(), authorizer->tls(), registry, subscribers, renewals, stalls,
              progress, load);
  const NodeClientOptions reaching_nodes = {.secrets = options.secrets,
                                            .dns_server = options.dns_server,
                                            .dial_only = options.access.dial_only};
  const std::unique_ptr<Mover> mover = MakeNetworkMover(reaching_nodes);

  std::atomic<bool> is_ready = false;
  const auto metrics = [&] {
    MetricsPage page;
    ReportMetrics(registry, subscribers, page);
    ReportHandovers(*registry.catalog(), progress, page);
    ReportLoad(*registry.catalog(), load, page);
    store.Report(page);
    if (storage.term() != 0) ReportStalls(stalls.All(), page);
    if (peers.transport() != nullptr)
      page.Add(kUnreachable, {}, peers.transport()->ListUnreachable().size());
    page.Add(kLeader, {}, storage.term() != 0);
    return HttpPage::Metrics(std::move(page).Text());
  };
  const HttpServer::Pages pages = {{"/metrics", metrics},
                                   {"/healthz", [] { return HttpPage{"ok\n"}; }},
                                   {"/readyz", [&] {
                                      return is_ready
                                                 ? HttpPage{DescribeReadiness(registry, stalls)}
                                                 : HttpPage{"stopping\n", 503};
                                    }}};
  JsonApi json_api(*authorizer);
  RINGD_ASSIGN_OR_RETURN(const auto http,
                         HttpServer::Start(WithSite(
                             {.address = options.http, .pages = pages, .tls = authorizer->tls()},
                             json_api, options.http_hosts)));
  RINGD_ASSIGN_OR_RETURN(
      const auto rpc,
      RpcServer::Start(
          {options.listen, options.threads > 0 ? options.threads : DefaultThreads(),
           options.key_stats},
          {registry, subscribers, peers, stalls, progress, *mover, load, intake, *authorizer}));
  storage.WatchThrough(&rpc->queue());
  const absl::Cleanup leave_queue = [&] { storage.WatchThrough(nullptr); };
  json_api.Open(rpc->InProcessChannel());
  const absl::Cleanup close_json_api = [&] { json_api.Close(); };
  const std::string listening = absl::StrCat(SplitAddress(options.listen).host, ":", rpc->port());
  peers.Start(AdvertisedAddress(options, listening));
  const PeriodicThread upkeep([&] {
    intake.CutSlice(*registry.catalog());
    subscribers.ForgetLost(clock.Now());
    return LoadPool::kSliceInterval;
  });
  BoundedThreadPool compiling(kMaxBackgroundCompiles, SIZE_MAX);
  const PeriodicThread follower = Follow(registry, compiling);
  const std::unique_ptr<NodeClient> node_client = MakeNetworkNodeClient(reaching_nodes);
  const std::unique_ptr<Discoverer> discoverer =
      MakeNetworkDiscoverer(options.dns_server, options.kubernetes);
  const HandoverTools handover = {*mover, progress,
                                  std::bind_front(&Peers::ListSubscribers, &peers)};
  BoundedThreadPool writing(kMaxAutomaticWrites, SIZE_MAX);
  const RunTask run = [&](std::function<void()> task) { writing.Add(std::move(task)); };
  Leader leader(
      registry, stalls,
      [&] {
        return AllControllers(*node_client, *discoverer, renewals, registry, handover, load, run);
      },
      run);
  const PeriodicThread leading([&] { return leader.Tick(storage.term()); });

  is_ready = true;
  LogInfo(absl::StrCat("ringd ", kRelease, " is serving gRPC on ", listening, " and HTTP on ",
                       http->address(), ", with its data in ", storage.place,
                       authorizer->tls() != nullptr ? "; both need TLS" : "",
                       authorizer->needs_token() ? "; calls need a token" : ""));
  stop_signals.Wait([&] {
    LogInfo("reading the files again");
    authorizer->Reload();
  });
  is_ready = false;
  LogInfo("stopping");
  return absl::OkStatus();
}

}  // namespace ringd
