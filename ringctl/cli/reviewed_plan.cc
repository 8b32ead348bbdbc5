#include "ringctl/cli/reviewed_plan.h"

#include <map>

#include "absl/strings/str_cat.h"
#include "base/duration.h"
#include "base/read_file.h"
#include "base/status.h"
#include "base/text.h"
#include "base/text_file.h"
#include "google/protobuf/util/json_util.h"
#include "ring/config/etag.h"

namespace ringd {
namespace {

constexpr char kDeletion[] = "deletion";

// Of what a file means, so that its comments and layout do not count.
std::string DigestOf(const v1::ApplyRequest& request) {
  if (request.has_deletion()) return kDeletion;
  if (request.has_router()) return Etag("", request.router());
  return Etag(request.has_ramp() ? DurationText(request.ramp()) : "", request.ring());
}

absl::Status Departure(const std::string& name, absl::string_view how) {
  return absl::FailedPreconditionError(absl::StrCat(
      Quote(name), " ", how, "; nothing is applied, so make a new plan and have it reviewed"));
}

// The ring or router that it is about.
const std::string& SubjectName(const v1::ApplyRequest& request) {
  if (request.has_deletion()) return request.deletion();
  return request.has_router() ? request.router().name() : request.ring().name();
}

}  // namespace

void AddDigests(const std::vector<v1::ApplyRequest>& requests, ctl::Results& plan) {
  for (const v1::ApplyRequest& request : requests)
    (*plan.mutable_digests())[SubjectName(request)] = DigestOf(request);
}

absl::StatusOr<ctl::Results> ReadPlan(const std::string& path) {
  RINGD_ASSIGN_OR_RETURN(const std::string text, ReadTextFile(path, "plan"));
  google::protobuf::util::JsonParseOptions options;
  options.ignore_unknown_fields = true;
  ctl::Results plan;
  if (google::protobuf::util::JsonStringToMessage(text, &plan, options).ok() &&
      !plan.digests().empty())
    return plan;
  return absl::InvalidArgumentError(
      absl::StrCat(ShownPath(path), " is not a plan; `ringctl diff --json` prints one"));
}

std::vector<std::string> DeletionsOf(const ctl::Results& plan) {
  std::vector<std::string> names;
  for (const v1::EditResult& result : plan.results()) {
    const auto digest = plan.digests().find(result.name());
    if (digest != plan.digests().end() && digest->second == kDeletion)
      names.push_back(result.name());
  }
  return names;
}

absl::Status HoldToPlan(const ctl::Results& plan, std::vector<v1::ApplyRequest>& requests) {
  std::map<std::string, std::string> etags;
  for (const v1::EditResult& result : plan.results()) etags[result.name()] = result.etag();
  for (v1::ApplyRequest& request : requests) {
    const std::string& name = SubjectName(request);
    const auto etag = etags.extract(name);
    const auto digest = plan.digests().find(name);
    if (etag.empty() || digest == plan.digests().end())
      return Departure(name, "is not in the plan");
    if (digest->second != DigestOf(request))
      return Departure(name, "is not what the plan was made of, or has another --ramp");
    request.set_subject_etag(etag.mapped());
    request.set_create_only(etag.mapped().empty());
  }
  if (etags.empty()) return absl::OkStatus();
  return Departure(etags.begin()->first,
                   "is in the plan, but neither in the files nor to be pruned");
}

}  // namespace ringd
