#include "server/rpc/admin_service.h"

#include "absl/strings/strip.h"
#include "base/status.h"
#include "net/grpc_conversions.h"
#include "ring/config/membership.h"
#include "ring/formats/backup.h"
#include "ring/hash/xxh3.h"
#include "ringd/v1/admin.grpc.pb.h"
#include "server/registry/proposals.h"
#include "server/registry/queries.h"
#include "server/rpc/admission.h"
#include "server/rpc/batch.h"
#include "server/rpc/streams.h"
#include "server/store/shape.h"

namespace ringd {
namespace {

using Context = grpc::ServerContext;

// Above the ring file's own limit, since YAML's aliases let a file stand for more than its size.
constexpr size_t kMaxApplyBytes = 16 * kMaxRingFileBytes;

template <typename Request>
WriteOptions WriteOptionsOf(const std::string& actor, const Request& request,
                            v1::Change::Cause cause) {
  WriteOptions options{.cause = cause, .actor = actor, .reason = request.reason()};
  if constexpr (requires { request.request_id(); }) {
    options.request_id = request.request_id();
    options.validate_only = request.validate_only();
  }
  if constexpr (requires { request.force(); }) options.force = request.force();
  if constexpr (requires { request.etag(); }) options.etag = request.etag();
  if (!options.request_id.empty()) {
    options.fingerprint = Xxh3(absl::StrCat(request.GetTypeName(), CanonicalBytes(request)));
  }
  return options;
}

template <typename Response>
absl::Status Keep(absl::StatusOr<Response> answer, Response* response) {
  if (!answer.ok()) return answer.status();
  *response = *std::move(answer);
  return absl::OkStatus();
}

class AdminService final : public v1::AdminService::Service {
 public:
  AdminService(const Backend& backend, std::atomic<size_t>& calls)
      : backend_(backend), registry_(backend.registry), calls_(calls) {}

  grpc::Status GetRing(Context* context, const v1::GetRingRequest* request,
                       v1::GetRingResponse* response) override {
    return Read(*context, *request, request->name(), response);
  }

  grpc::Status ListRings(Context* context, const v1::ListRingsRequest* request,
                         v1::ListRingsResponse* response) override {
    return Read(*context, *request, "", response);
  }

  grpc::Status GetRouter(Context* context, const v1::GetRouterRequest* request,
                         v1::GetRouterResponse* response) override {
    return Read(*context, *request, request->name(), response);
  }

  grpc::Status ListRouters(Context* context, const v1::ListRoutersRequest* request,
                           v1::ListRoutersResponse* response) override {
    return Read(*context, *request, "", response);
  }

  grpc::Status ListChanges(Context* context, const v1::ListChangesRequest* request,
                           v1::ListChangesResponse* response) override {
    return Read(*context, *request, request->name(), response);
  }

  grpc::Status ApplyRing(Context* context, const v1::ApplyRingRequest* request,
                         v1::EditResult* result) override {
    return Edit(*context, *request, request->ring().name(), ProposeRing(request->ring()), result);
  }

  grpc::Status DeleteRing(Context* context, const v1::DeleteRingRequest* request,
                          v1::EditResult* result) override {
    return Edit(*context, *request, request->name(), ProposeEdit(*request), result);
  }

  grpc::Status ApplyRouter(Context* context, const v1::ApplyRouterRequest* request,
                           v1::EditResult* result) override {
    return Edit(*context, *request, request->router().name(), ProposeRouter(request->router()),
                result);
  }

  grpc::Status DeleteRouter(Context* context, const v1::DeleteRouterRequest* request,
                            v1::EditResult* result) override {
    return Edit(*context, *request, request->name(), ProposeEdit(*request), result);
  }

  grpc::Status AddNode(Context* context, const v1::AddNodeRequest* request,
                       v1::EditResult* result) override {
    return Edit(*context, *request, request->ring(), ProposeEdit(*request), result);
  }

  grpc::Status UpdateNode(Context* context, const v1::UpdateNodeRequest* request,
                          v1::EditResult* result) override {
    return Edit(*context, *request, request->ring(), ProposeEdit(*request), result);
  }

  grpc::Status RemoveNodes(Context* context, const v1::RemoveNodesRequest* request,
                           v1::EditResult* result) override {
    return Edit(*context, *request, request->ring(), ProposeEdit(*request), result);
  }

  grpc::Status MarkNodes(Context* context, const v1::MarkNodesRequest* request,
                         v1::EditResult* result) override {
    return Edit(*context, *request, request->ring(), ProposeEdit(*request), result);
  }

  grpc::Status MigrateRing(Context* context, const v1::MigrateRingRequest* request,
                           v1::EditResult* result) override {
    return Edit(*context, *request, request->ring(), ProposeEdit(*request), result);
  }

  grpc::Status RegisterNode(Context* context, const v1::RegisterNodeRequest* request,
                            v1::RegisterNodeResponse* response) override {
    *response->mutable_lease() = LeaseFor(*request);
    return Edit(*context, *request, request->ring(),
                ProposeRegistration(*request, response->lease()), response->mutable_result(),
                v1::Change::CAUSE_LEASE);
  }

  grpc::Status RenewLease(Context* context, const v1::RenewLeaseRequest* request,
                          v1::RenewLeaseResponse*) override {
    return Serve<v1::RenewLeaseRequest>(*context, request->ring(), [&](const std::string&) {
      RINGD_ASSIGN_OR_RETURN(const Ring ring, PresentRing(registry_, request->ring()));
      RINGD_RETURN_IF_ERROR(CheckLeaseHeld(ring.spec(), request->node(), request->lease_id()));
      return backend_.peers.Renew(request->ring(), request->lease_id());
    });
  }

  grpc::Status ReleaseLease(Context* context, const v1::ReleaseLeaseRequest* request,
                            v1::EditResult* result) override {
    return Edit(*context, *request, request->ring(),
                ProposeRelease(*request, registry_.clock().Now()), result, v1::Change::CAUSE_LEASE);
  }

  grpc::Status ListSubscribers(Context* context, const v1::ListSubscribersRequest* request,
                               v1::ListSubscribersResponse* response) override {
    return Serve<v1::ListSubscribersRequest>(*context, request->name(), [&](const std::string&) {
      return Keep(backend_.peers.ListSubscribers(*request), response);
    });
  }

  grpc::Status GetKeyStats(Context* context, const v1::GetKeyStatsRequest* request,
                           v1::GetKeyStatsResponse* response) override {
    return Read(*context, *request, request->name(), response);
  }

  grpc::Status Rollback(Context* context, const v1::RollbackRequest* request,
                        v1::EditResult* result) override {
    return Edit(*context, *request, request->name(), ProposeRollback(registry_, *request), result,
                v1::Change::CAUSE_ROLLBACK);
  }

  grpc::Status GetImage(Context* context, const v1::GetImageRequest* request,
                        ChunkWriter* writer) override {
    return Serve<v1::GetImageRequest>(*context, request->name(), [&](const std::string&) {
      RINGD_ASSIGN_OR_RETURN(const v1::Image image, Query(registry_, *request));
      return SendChunks(image.SerializeAsString(), /*ends=*/true, *writer);
    });
  }

  grpc::Status Backup(Context* context, const v1::BackupRequest*, ChunkWriter* writer) override {
    return Serve<v1::BackupRequest>(*context, "", [&](const std::string&) {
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
    return Serve<v1::ApplyRequest>(*context, "", [&](const std::string& actor) {
      RINGD_ASSIGN_OR_RETURN(const auto requests, ReadAll(*context, *stream, kMaxApplyBytes));
      Batch batch(WriteOptionsOf(actor, requests[0], v1::Change::CAUSE_EDIT));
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
    return Serve<v1::RestoreRequest>(*context, "", [&](const std::string& actor) {
      RINGD_ASSIGN_OR_RETURN(auto requests, ReadAll(*context, *stream, kMaxBackupBytes));
      std::string file;
      for (v1::RestoreRequest& request : requests)
        file += std::exchange(*request.mutable_data(), {});
      RINGD_ASSIGN_OR_RETURN(const std::vector<v1::Image> images, ReadBackup(file));
      Batch batch(WriteOptionsOf(actor, requests[0], v1::Change::CAUSE_RESTORE));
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
  using Handle = absl::FunctionRef<absl::Status(const std::string& actor)>;

  // Every call passes through here, to be admitted and measured. A method is named after its
  // request, and `name` is the ring or router that it is about.
  template <typename Request>
  grpc::Status Serve(const Context& context, absl::string_view name, Handle handle) {
    const absl::string_view method = absl::StripSuffix(Request::descriptor()->name(), "Request");
    return Serve(std::string(method), context, name, handle);
  }

  grpc::Status Serve(const std::string& method, const Context& context, absl::string_view name,
                     Handle handle) {
    const absl::Duration start = registry_.clock().Elapsed();
    const absl::StatusOr<std::string> actor = Admit(backend_.authorizer, context, method, name);
    ++calls_;
    const absl::Status status = actor.ok() ? handle(*actor) : actor.status();
    --calls_;
    const std::shared_ptr<const Catalog> catalog = registry_.catalog();
    catalog->CountersOf(catalog->Find(name))
        .Method(method)
        .Record(status.code(), registry_.clock().Elapsed() - start);
    return ToGrpc(status);
  }

  template <typename Request, typename Response>
  grpc::Status Read(const Context& context, const Request& request, absl::string_view name,
                    Response* response) {
    return Serve<Request>(context, name, [&](const std::string&) {
      return Keep(Query(registry_, request), response);
    });
  }

  template <typename Request>
  grpc::Status Edit(const Context& context, const Request& request, const std::string& name,
                    const Propose& propose, v1::EditResult* result,
                    v1::Change::Cause cause = v1::Change::CAUSE_EDIT) {
    return Serve<Request>(context, name, [&](const std::string& actor) {
      return Keep(registry_.Apply({name, WriteOptionsOf(actor, request, cause), propose}), result);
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
