#include "server/rpc/admin_service.h"

#include "ring/backup.h"
#include "ring/chunks.h"
#include "ring/membership.h"
#include "ring/status.h"
#include "ring/xxh3.h"
#include "ringd/v1/admin.grpc.pb.h"
#include "server/proposals.h"
#include "server/queries.h"
#include "server/rpc/to_grpc.h"
#include "server/store/shape.h"

namespace ringd {
namespace {

using Context = grpc::ServerContext;
using ChunkWriter = grpc::ServerWriter<v1::Chunk>;
template <typename Request>
using EditStream = grpc::ServerReaderWriter<v1::EditResult, Request>;

// Above the ring file's own limit, since YAML's aliases let a file stand for more than its size.
constexpr size_t kMaxApplyBytes = 16 * kMaxRingFileBytes;

std::string Actor(const Context& context) {
  const auto given = context.client_metadata().find("ringd-actor");
  if (given == context.client_metadata().end()) return PeerOf(context);
  return Printable(absl::string_view(given->second.data(), given->second.size()).substr(0, 256));
}

template <typename Request>
Terms TermsOf(const Context& context, const Request& request, v1::Change::Cause cause) {
  Terms terms{.cause = cause, .actor = Actor(context), .reason = request.reason()};
  if constexpr (requires { request.request_id(); }) {
    terms.request_id = request.request_id();
    terms.validate_only = request.validate_only();
  }
  if constexpr (requires { request.force(); }) terms.force = request.force();
  if constexpr (requires { request.etag(); }) terms.etag = request.etag();
  if (!terms.request_id.empty()) {
    terms.fingerprint = Xxh3(absl::StrCat(request.GetTypeName(), CanonicalBytes(request)));
  }
  return terms;
}

absl::Status SendChunks(absl::string_view bytes, bool ends, ChunkWriter& writer) {
  const bool sent = ForEachChunk(bytes, [&](absl::string_view piece, bool last) {
    v1::Chunk chunk;
    chunk.set_data(std::string(piece));
    chunk.set_last(ends && last);
    return writer.Write(chunk);
  });
  return sent ? absl::OkStatus() : absl::CancelledError("the caller has gone");
}

// Reads a client's whole stream. One that was cut off must not pass for a shorter one.
template <typename Request>
absl::StatusOr<std::vector<Request>> ReadAll(Context& context, EditStream<Request>& stream,
                                             size_t max_bytes) {
  std::vector<Request> requests;
  size_t bytes = 0;
  for (Request request; stream.Read(&request);) {
    bytes += request.ByteSizeLong() + sizeof(Request);
    if (bytes > max_bytes) {
      return absl::ResourceExhaustedError(
          absl::StrCat("the request is past the limit of ", Grouped(max_bytes / kMiB), " MiB"));
    }
    requests.push_back(std::move(request));
  }
  if (context.IsCancelled()) return absl::CancelledError("the caller has gone");
  if (requests.empty()) return absl::InvalidArgumentError("the request is empty");
  return requests;
}

class AdminService final : public v1::AdminService::Service {
 public:
  AdminService(const Backend& backend, std::atomic<size_t>& calls)
      : backend_(backend), registry_(backend.registry), calls_(calls) {}

  grpc::Status GetRing(Context*, const v1::GetRingRequest* request,
                       v1::GetRingResponse* response) override {
    return Reply("GetRing", request->name(), response, [&] { return Query(registry_, *request); });
  }

  grpc::Status ListRings(Context*, const v1::ListRingsRequest* request,
                         v1::ListRingsResponse* response) override {
    return Reply("ListRings", "", response, [&] { return Query(registry_, *request); });
  }

  grpc::Status GetRouter(Context*, const v1::GetRouterRequest* request,
                         v1::GetRouterResponse* response) override {
    return Reply("GetRouter", request->name(), response,
                 [&] { return Query(registry_, *request); });
  }

  grpc::Status ListRouters(Context*, const v1::ListRoutersRequest* request,
                           v1::ListRoutersResponse* response) override {
    return Reply("ListRouters", "", response, [&] { return Query(registry_, *request); });
  }

  grpc::Status ListChanges(Context*, const v1::ListChangesRequest* request,
                           v1::ListChangesResponse* response) override {
    return Reply("ListChanges", request->name(), response,
                 [&] { return Query(registry_, *request); });
  }

  grpc::Status ApplyRing(Context* context, const v1::ApplyRingRequest* request,
                         v1::EditResult* result) override {
    return Edit("ApplyRing", request->ring().name(), *context, *request,
                ProposeRing(request->ring()), result);
  }

  grpc::Status DeleteRing(Context* context, const v1::DeleteRingRequest* request,
                          v1::EditResult* result) override {
    return Edit("DeleteRing", request->name(), *context, *request, ProposeEdit(*request), result);
  }

  grpc::Status ApplyRouter(Context* context, const v1::ApplyRouterRequest* request,
                           v1::EditResult* result) override {
    return Edit("ApplyRouter", request->router().name(), *context, *request,
                ProposeRouter(request->router()), result);
  }

  grpc::Status DeleteRouter(Context* context, const v1::DeleteRouterRequest* request,
                            v1::EditResult* result) override {
    return Edit("DeleteRouter", request->name(), *context, *request, ProposeEdit(*request), result);
  }

  grpc::Status AddNode(Context* context, const v1::AddNodeRequest* request,
                       v1::EditResult* result) override {
    return Edit("AddNode", request->ring(), *context, *request, ProposeEdit(*request), result);
  }

  grpc::Status UpdateNode(Context* context, const v1::UpdateNodeRequest* request,
                          v1::EditResult* result) override {
    return Edit("UpdateNode", request->ring(), *context, *request, ProposeEdit(*request), result);
  }

  grpc::Status RemoveNodes(Context* context, const v1::RemoveNodesRequest* request,
                           v1::EditResult* result) override {
    return Edit("RemoveNodes", request->ring(), *context, *request, ProposeEdit(*request), result);
  }

  grpc::Status MarkNodes(Context* context, const v1::MarkNodesRequest* request,
                         v1::EditResult* result) override {
    return Edit("MarkNodes", request->ring(), *context, *request, ProposeEdit(*request), result);
  }

  grpc::Status MigrateRing(Context* context, const v1::MigrateRingRequest* request,
                           v1::EditResult* result) override {
    return Edit("MigrateRing", request->ring(), *context, *request, ProposeEdit(*request), result);
  }

  grpc::Status RegisterNode(Context* context, const v1::RegisterNodeRequest* request,
                            v1::RegisterNodeResponse* response) override {
    *response->mutable_lease() = LeaseFor(*request);
    return Edit("RegisterNode", request->ring(), *context, *request,
                ProposeRegistration(*request, response->lease()), response->mutable_result(),
                v1::Change::CAUSE_LEASE);
  }

  grpc::Status RenewLease(Context*, const v1::RenewLeaseRequest* request,
                          v1::RenewLeaseResponse*) override {
    return Measured("RenewLease", request->ring(), [&] {
      RINGD_ASSIGN_OR_RETURN(const Ring ring, PresentRing(registry_, request->ring()));
      RINGD_RETURN_IF_ERROR(CheckLeaseHeld(ring.spec(), request->node(), request->lease_id()));
      return backend_.peers.Renew(request->ring(), request->lease_id());
    });
  }

  grpc::Status ReleaseLease(Context* context, const v1::ReleaseLeaseRequest* request,
                            v1::EditResult* result) override {
    return Edit("ReleaseLease", request->ring(), *context, *request,
                ProposeRelease(*request, registry_.clock().Now()), result, v1::Change::CAUSE_LEASE);
  }

  grpc::Status ListSubscribers(Context*, const v1::ListSubscribersRequest* request,
                               v1::ListSubscribersResponse* response) override {
    return Reply("ListSubscribers", request->name(), response,
                 [&] { return backend_.peers.ListSubscribers(*request); });
  }

  grpc::Status GetKeyStats(Context*, const v1::GetKeyStatsRequest* request,
                           v1::GetKeyStatsResponse* response) override {
    return Reply("GetKeyStats", request->name(), response,
                 [&] { return Query(registry_, *request); });
  }

  grpc::Status Rollback(Context* context, const v1::RollbackRequest* request,
                        v1::EditResult* result) override {
    return Edit("Rollback", request->name(), *context, *request,
                ProposeRollback(registry_, *request), result, v1::Change::CAUSE_ROLLBACK);
  }

  grpc::Status GetImage(Context*, const v1::GetImageRequest* request,
                        ChunkWriter* writer) override {
    return Measured("GetImage", request->name(), [&] {
      RINGD_ASSIGN_OR_RETURN(const v1::Image image, Query(registry_, *request));
      return SendChunks(image.SerializeAsString(), /*ends=*/true, *writer);
    });
  }

  grpc::Status Backup(Context*, const v1::BackupRequest*, ChunkWriter* writer) override {
    return Measured("Backup", "", [&] {
      const std::shared_ptr<const Catalog> catalog = registry_.catalog();
      BackupWriter backup;
      RINGD_RETURN_IF_ERROR(SendChunks(backup.Begin(), /*ends=*/false, *writer));
      for (const auto& [name, entry] : catalog->entries()) {
        RINGD_RETURN_IF_ERROR(SendChunks(backup.Add(entry->resource().ToImage(entry->position())),
                                         /*ends=*/false, *writer));
      }
      return SendChunks(backup.End(), /*ends=*/true, *writer);
    });
  }

  grpc::Status Apply(Context* context, EditStream<v1::ApplyRequest>* stream) override {
    return Measured("Apply", "", [&] {
      RINGD_ASSIGN_OR_RETURN(const auto requests, ReadAll(*context, *stream, kMaxApplyBytes));
      Batch batch(TermsOf(*context, requests[0], v1::Change::CAUSE_EDIT));
      for (const v1::ApplyRequest& request : requests) {
        if (request.has_router()) {
          batch.AddRouter(request.router(), ProposeRouter(request.router()));
        } else {
          batch.AddRing(request.ring(), ProposeRing(request.ring()));
        }
      }
      return EditAll(std::move(batch), *stream);
    });
  }

  grpc::Status Restore(Context* context, EditStream<v1::RestoreRequest>* stream) override {
    return Measured("Restore", "", [&] {
      RINGD_ASSIGN_OR_RETURN(auto requests, ReadAll(*context, *stream, kMaxBackupBytes));
      std::string file;
      for (v1::RestoreRequest& request : requests)
        file += std::exchange(*request.mutable_data(), {});
      RINGD_ASSIGN_OR_RETURN(const std::vector<v1::Image> images, ReadBackup(file));
      Batch batch(TermsOf(*context, requests[0], v1::Change::CAUSE_RESTORE));
      for (const v1::Image& image : images) {
        if (image.has_router()) {
          batch.AddRouter(image.router(), ProposeImage(image));
        } else {
          batch.AddRing(image.ring(), ProposeImage(image));
        }
      }
      return EditAll(std::move(batch), *stream);
    });
  }

 private:
  // Writes on the same terms, with the routers after the rings that they need.
  class Batch {
   public:
    explicit Batch(Terms terms) : terms_(std::move(terms)) {}

    void AddRing(const v1::Ring& ring, Propose propose) { Add(rings_, ring, std::move(propose)); }
    void AddRouter(const v1::Router& router, Propose propose) {
      Add(routers_, router, std::move(propose));
    }

    absl::StatusOr<std::vector<Write>> Writes() && {
      std::move(routers_.begin(), routers_.end(), std::back_inserter(rings_));
      std::set<absl::string_view> names;
      for (const Write& write : rings_) {
        if (names.insert(write.name).second) continue;
        return absl::InvalidArgumentError(absl::StrCat(Quote(write.name), " is listed twice"));
      }
      return std::move(rings_);
    }

   private:
    template <typename Spec>
    void Add(std::vector<Write>& writes, const Spec& spec, Propose propose) {
      writes.push_back({spec.name(), terms_, std::move(propose)});
      writes.back().terms.fingerprint ^= Xxh3(CanonicalBytes(spec));
    }

    Terms terms_;
    std::vector<Write> rings_;
    std::vector<Write> routers_;
  };

  grpc::Status Measured(const std::string& method, absl::string_view name,
                        absl::FunctionRef<absl::Status()> call) {
    const absl::Duration start = registry_.clock().Elapsed();
    ++calls_;
    const absl::Status status = call();
    --calls_;
    const std::shared_ptr<const Catalog> catalog = registry_.catalog();
    catalog->CountersOf(catalog->Find(name))
        .Method(method)
        .Record(status.code(), registry_.clock().Elapsed() - start);
    return ToGrpc(status);
  }

  template <typename Response, typename Call>
  grpc::Status Reply(const std::string& method, absl::string_view name, Response* response,
                     const Call& call) {
    return Measured(method, name, [&] {
      RINGD_ASSIGN_OR_RETURN(*response, call());
      return absl::OkStatus();
    });
  }

  template <typename Request>
  grpc::Status Edit(const std::string& method, const std::string& name, const Context& context,
                    const Request& request, const Propose& propose, v1::EditResult* result,
                    v1::Change::Cause cause = v1::Change::CAUSE_EDIT) {
    return Reply(method, name, result, [&] {
      return registry_.Apply({name, TermsOf(context, request, cause), propose});
    });
  }

  template <typename Request>
  absl::Status EditAll(Batch batch, EditStream<Request>& stream) {
    RINGD_ASSIGN_OR_RETURN(const std::vector<Write> writes, std::move(batch).Writes());
    RINGD_ASSIGN_OR_RETURN(const auto results, registry_.ApplyAll(writes));
    for (const v1::EditResult& result : results) stream.Write(result);
    return absl::OkStatus();
  }

  const Backend backend_;
  Registry& registry_;
  std::atomic<size_t>& calls_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeAdminService(const Backend& backend,
                                                std::atomic<size_t>& calls) {
  return std::make_unique<AdminService>(backend, calls);
}

}  // namespace ringd
