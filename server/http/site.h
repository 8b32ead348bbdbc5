// What the HTTP port serves besides metrics and probes: the admin page and the JSON API.

#pragma once

#include <string>
#include <vector>

#include "net/http_server.h"
#include "server/http/json_api.h"

namespace ringd {

// Adds them to `options`, and guards the whole port but for the probes. `names` is for SiteGuard,
// which also gets the one in `options.address`. `api` must outlive the server.
HttpServer::Options WithSite(HttpServer::Options options, JsonApi& api,
                             std::vector<std::string> names);

}  // namespace ringd
