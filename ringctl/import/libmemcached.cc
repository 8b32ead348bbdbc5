#include "ringctl/import/libmemcached.h"

#include <algorithm>
#include <tuple>

#include "base/address.h"

namespace ringd {

void Libmemcached::Describe(Draft& draft) const {
  std::vector<Server>& servers = draft.servers;
  if (sorts_hosts) {
    const auto order = [](const Server& server) {
      const absl::string_view address = server.address;
      const size_t colon = address.rfind(':');
      return std::tuple(address.substr(0, colon), ParseWholeNumber(address.substr(colon + 1)));
    };
    std::stable_sort(servers.begin(), servers.end(),
                     [&](const Server& a, const Server& b) { return order(a) < order(b); });
  }
  draft.NameRepeatedServers();
  draft.SetFailover(removes_failed);
  if (points == Points::kWeighted && hash == "md5") {
    draft.spec.set_profile("libmemcached-ketama");
    return;
  }
  draft.spec.set_profile(points == Points::kNone ? "libmemcached-modula"
                                                 : "libmemcached-consistent");
  (*draft.spec.mutable_options())[kHashOption] = hash;

  // The profile chooses its points by the weights, so they must say what the client chose.
  const bool has_weights =
      std::any_of(servers.begin(), servers.end(), [](const Server& s) { return s.weight > 1; });
  if (points == Points::kEven && has_weights) {
    for (Server& server : servers) server.weight = 1;
    draft.Warn(draft.place, "every weight is imported as 1: the client ignores them, since it ",
               "picks its distribution after it has its servers");
  } else if (points == Points::kWeighted && !has_weights) {
    for (Server& server : servers) server.weight = 2;
    draft.Warn(draft.place, "every weight is imported as 2, which is how this profile is told to ",
               "use ketama's points");
  }
}

std::string LibmemcachedAddress(absl::string_view host, uint64_t port) {
  return absl::StrCat(host, ":", IsSocketPath(host) ? 0 : port == 0 ? kMemcachedPort : port);
}

}  // namespace ringd
