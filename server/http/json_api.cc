#include "server/http/json_api.h"

#include <mutex>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/strip.h"
#include "base/json.h"
#include "base/limits.h"
#include "base/status.h"
#include "base/text.h"
#include "google/protobuf/wrappers.pb.h"
#include "server/http/call_method.h"
#include "server/http/json_body.h"

namespace ringd {
namespace {

namespace pb = google::protobuf;

constexpr char kJson[] = "application/json";

// Unlike a gRPC stream, an answer is held whole.
constexpr size_t kMaxAnswerBytes = 64 * kMiB;

// As google/rpc/code.proto gives them.
int HttpStatusOf(absl::StatusCode code) {
  using enum absl::StatusCode;
  switch (code) {
    case kInvalidArgument:
    case kFailedPrecondition:
    case kOutOfRange:
      return 400;
    case kUnauthenticated:
      return 401;
    case kPermissionDenied:
      return 403;
    case kNotFound:
      return 404;
    case kAlreadyExists:
    case kAborted:
      return 409;
    case kResourceExhausted:
      return 429;
    case kCancelled:
      return 499;
    case kUnimplemented:
      return 501;
    case kUnavailable:
      return 503;
    case kDeadlineExceeded:
      return 504;
    default:
      return 500;
  }
}

absl::StatusOr<const pb::MethodDescriptor*> MethodAt(absl::string_view path) {
  absl::string_view name = path;
  if (absl::ConsumePrefix(&name, "/api/v1/")) {
    if (name == "Watch") {
      return absl::UnimplementedError("Watch is only for gRPC; poll GetRing or ListChanges");
    }
    for (const char* service :
         {"ringd.v1.LookupService", "ringd.v1.AdminService", "ringd.v1.InspectService"}) {
      const pb::MethodDescriptor* const method =
          pb::DescriptorPool::generated_pool()->FindServiceByName(service)->FindMethodByName(
              std::string(name));
      if (method != nullptr) return method;
    }
  }
  return absl::NotFoundError(
      absl::StrCat("there is no method at ", Quote(path), "; a path is such as /api/v1/ListRings"));
}

// No form can send this type, and a script of another origin must first ask leave to.
bool IsJson(absl::string_view type) {
  return absl::EqualsIgnoreCase(absl::StripAsciiWhitespace(type.substr(0, type.find(';'))), kJson);
}

// gRPC aborts the process over any other byte than these in metadata.
std::string AsMetadata(absl::string_view text) {
  std::string safe;
  for (const char c : text) {
    safe += absl::ascii_isprint(c) ? std::string(1, c) : absl::StrFormat("\\x%02x", c & 0xFF);
  }
  return safe;
}

// The handlers cannot see the HTTP connection, so they are told what it says of the caller.
std::map<std::string, std::string> MetadataOf(const HttpRequest& request) {
  std::string actor = request.certified_name.value_or("");
  if (actor.empty()) actor = request.Header("ringd-actor");
  if (actor.empty()) actor = request.peer;
  return {{"authorization", AsMetadata(request.Header("authorization"))},
          {"ringd-actor", AsMetadata(actor)}};
}

absl::Status NoRoom() {
  return absl::ResourceExhaustedError(
      "the server is at its limit for HTTP answers in flight; try again");
}

absl::StatusOr<std::string> Call(const std::shared_ptr<grpc::Channel>& channel,
                                 const pb::MethodDescriptor& method, const HttpRequest& request) {
  RINGD_ASSIGN_OR_RETURN(const auto requests, ReadJsonBody(method, request.body));
  // An edit has been made by the time of its answer, which therefore cannot be refused for room.
  const bool is_edit =
      method.output_type()->name() == "EditResult" || method.name() == "RegisterNode";
  std::string json = method.server_streaming() ? "[" : "";
  const auto append = [&](const pb::Message& response) {
    // As JSON it will be longer still, so this spares building what has no chance.
    if (!request.make_room(json.size() + response.ByteSizeLong()) && !is_edit) return NoRoom();
    absl::StrAppend(&json, json.size() > 1 ? "," : "", ToJson(response));
    if (json.size() > kMaxAnswerBytes) {
      return absl::ResourceExhaustedError(absl::StrCat(
          "the answer is past the JSON API's limit of ", kMaxAnswerBytes / kMiB, " MiB; use gRPC"));
    }
    return request.make_room(json.size()) || is_edit ? absl::OkStatus() : NoRoom();
  };
  RINGD_RETURN_IF_ERROR(CallMethod(channel, method, MetadataOf(request), requests, append));
  json += method.server_streaming() ? "]\n" : "\n";
  return json;
}

HttpPage NotServing() {
  return JsonError(absl::UnavailableError("the server is starting or stopping"));
}

}  // namespace

HttpPage JsonError(const absl::Status& error, int http_status) {
  // In JSON this is a bare string, with the escapes that it needs.
  pb::StringValue message;
  message.set_value(IsUtf8(error.message()) ? std::string(error.message())
                                            : Printable(error.message()));
  HttpPage page{
      .body = absl::StrFormat("{\"code\":%d,\"status\":\"%s\",\"message\":%s}\n", error.raw_code(),
                              absl::StatusCodeToString(error.code()), ToJson(message)),
      .status = http_status != 0 ? http_status : HttpStatusOf(error.code()),
      .type = kJson};
  if (absl::IsUnauthenticated(error)) page.headers.emplace_back("WWW-Authenticate", "Bearer");
  return page;
}

HttpPage JsonApi::Answer(const HttpRequest& request) {
  const absl::StatusOr<const pb::MethodDescriptor*> method = MethodAt(request.path);
  if (!method.ok()) return JsonError(method.status());
  if (request.method != "POST") {
    HttpPage page = JsonError(absl::InvalidArgumentError("every method takes POST"), 405);
    page.headers.emplace_back("Allow", "POST");
    return page;
  }
  if (!IsJson(request.Header("content-type"))) {
    return JsonError(absl::InvalidArgumentError("the Content-Type must be application/json"), 415);
  }

  if (!is_open_) return NotServing();
  const std::shared_lock lock(mutex_);
  if (channel_ == nullptr) return NotServing();

  // A stranger's JSON is not worth parsing. An empty call with no token goes in its place, so that
  // the refusal is counted. Roles are for the handlers to check.
  const absl::Status known =
      authorizer_.Admit({request.Header("authorization")}, "Lookup").status();
  if (!known.ok()) {
    Call(channel_, **method, HttpRequest()).IgnoreError();
    return JsonError(known);
  }
  absl::StatusOr<std::string> json = Call(channel_, **method, request);
  return json.ok() ? HttpPage{.body = *std::move(json), .type = kJson} : JsonError(json.status());
}

void JsonApi::Open(std::shared_ptr<grpc::Channel> channel) {
  const std::lock_guard lock(mutex_);
  channel_ = std::move(channel);
  is_open_ = true;
}

void JsonApi::Close() {
  is_open_ = false;
  const std::lock_guard lock(mutex_);
  channel_ = nullptr;
}

}  // namespace ringd
