#include "server/watch/stranding.h"

#include <set>
#include <vector>

#include "absl/algorithm/container.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "server/watch/capabilities.h"

namespace ringd {
namespace {

constexpr int kPageSize = 1000;
// With names at their longest, the message still fits in gRPC's 8 KiB of trailers.
constexpr size_t kMaxNamed = 10;

std::set<Needs> WithoutFence(const std::set<Needs>& all) {
  std::set<Needs> without;
  for (Needs needs : all) {
    needs.fence = false;
    without.insert(std::move(needs));
  }
  return without;
}

}  // namespace

absl::Status CheckNotStranding(const Catalog& catalog, const std::string& name,
                               const Resource& next,
                               absl::FunctionRef<absl::StatusOr<v1::ListSubscribersResponse>(
                                   const v1::ListSubscribersRequest&)>
                                   list) {
  const RingVersion* present = catalog.Find(name);
  if (present == nullptr) return absl::OkStatus();
  const std::set<Needs> before = WithoutFence(NeedsOf(present->resource(), catalog));
  const std::set<Needs> after = WithoutFence(NeedsOf(next, catalog));
  if (absl::c_includes(before, after)) return absl::OkStatus();

  size_t stranded = 0;
  std::vector<std::string> named;
  v1::ListSubscribersRequest request;
  request.set_name(name);
  request.set_page_size(kPageSize);
  do {
    const absl::StatusOr<v1::ListSubscribersResponse> page = list(request);
    if (!page.ok()) {
      return absl::UnavailableError(
          absl::StrCat("cannot tell whether the subscribers of ", Quote(name),
                       " could serve it after this change: ", page.status().message()));
    }
    for (const v1::Subscriber& subscriber : page->subscribers()) {
      const v1::Capabilities& capabilities = subscriber.capabilities();
      if (!RoutesTraffic(capabilities) || !Lacks(capabilities, before).empty()) continue;
      const std::vector<std::string> lacks = Lacks(capabilities, after);
      if (lacks.empty() || ++stranded > kMaxNamed) continue;
      named.push_back(absl::StrCat(Quote(subscriber.name()), " at ", subscriber.address(),
                                   " lacks ", absl::StrJoin(lacks, " and ")));
    }
    request.set_page_token(page->next_page_token());
  } while (!request.page_token().empty());

  if (stranded == 0) return absl::OkStatus();
  if (stranded > kMaxNamed) named.push_back(absl::StrCat("and ", stranded - kMaxNamed, " more"));
  return absl::FailedPreconditionError(absl::StrCat(
      "this change would strand ", Counted(stranded, "subscriber"), " of ", Quote(name), ": ",
      absl::StrJoin(named, "; "), "; force it to go ahead all the same"));
}

}  // namespace ringd
