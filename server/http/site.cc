#include "server/http/site.h"

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "base/limits.h"
#include "server/http/page_files.h"
#include "server/http/site_guard.h"

namespace ringd {
namespace {

constexpr std::pair<const char*, const char*> kHeaders[] = {
    // Trusted types with no policy: no string can become markup, whatever the page's code does.
    {"Content-Security-Policy",
     "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
     "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
     "require-trusted-types-for 'script'; trusted-types 'none'"},
    {"Cache-Control", "no-store"},
    {"Cross-Origin-Opener-Policy", "same-origin"},
    {"Cross-Origin-Resource-Policy", "same-origin"},
    {"Referrer-Policy", "same-origin"},
    {"X-Content-Type-Options", "nosniff"},
    {"X-Frame-Options", "DENY"}};

constexpr std::pair<const char*, const char*> kFileTypes[] = {
    {".html", "text/html; charset=utf-8"},
    {".js", "text/javascript; charset=utf-8"},
    {".css", "text/css; charset=utf-8"},
    {".svg", "image/svg+xml"}};

HttpPage Hardened(HttpPage page) {
  page.headers.insert(page.headers.end(), std::begin(kHeaders), std::end(kHeaders));
  return page;
}

bool IsUnder(const std::string& path, const std::string& folder) {
  return path == folder || absl::StartsWith(path, folder + "/");
}

// The page itself picks the view. Other paths get 404, lest a misspelt probe pass.
bool IsView(const std::string& path) {
  return path == "/" || IsUnder(path, "/rings") || IsUnder(path, "/routers");
}

HttpPage FileAt(const HttpRequest& request) {
  const std::string path = IsView(request.path) ? "/index.html" : request.path;
  const std::optional<std::string_view> bytes =
      path.empty() ? std::nullopt : PageFile(path.substr(1));
  if (!bytes) return {"no such page\n", 404};
  if (request.method != "GET") {
    return {.body = "use GET\n", .status = 405, .headers = {{"Allow", "GET, HEAD"}}};
  }
  HttpPage page{std::string(*bytes)};
  for (const auto& [ending, type] : kFileTypes) {
    if (absl::EndsWith(path, ending)) page.type = type;
  }
  return page;
}

}  // namespace

HttpServer::Options WithSite(HttpServer::Options options, JsonApi& api,
                             std::vector<std::string> names) {
  names.push_back(options.address);
  options.max_body_bytes = kMaxRequestBytes;
  options.screen = [guard =
                        SiteGuard(names)](const HttpRequest& request) -> std::optional<HttpPage> {
    // These tell nothing of a ring, and a load balancer may ask for them by any name.
    if (request.path == "/healthz" || request.path == "/readyz") return std::nullopt;
    const absl::Status status = guard.Check(request);
    if (status.ok()) return std::nullopt;
    if (IsUnder(request.path, "/api")) return Hardened(JsonError(status));
    return Hardened({absl::StrCat(status.message(), "\n"), 403});
  };
  options.handler = [&api](const HttpRequest& request) {
    return Hardened(IsUnder(request.path, "/api") ? api.Answer(request) : FileAt(request));
  };
  for (auto& [path, make] : options.pages) make = [plain = make] { return Hardened(plain()); };
  return options;
}

}  // namespace ringd
