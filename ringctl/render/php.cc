#include "ringctl/render/php.h"

#include <algorithm>

#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "base/address.h"
#include "ringctl/import/libmemcached.h"
#include "ringctl/import/php.h"
#include "ringctl/render/server_list.h"

namespace ringd {
namespace {

constexpr size_t kMaxOnACircle = 100;

bool IsMemcache(const Ring& ring) { return absl::StartsWith(ring.profile().name, "php-memcache"); }
bool IsModula(const Ring& ring) { return ring.profile().name == "libmemcached-modula"; }
bool FailsOver(const Ring& ring) { return ring.spec().failover() != v1::FAILOVER_NONE; }

// Even a node that is left out can decide this.
bool HasKetamaPoints(const Ring& ring) {
  const auto& nodes = ring.spec().nodes();
  return ring.profile().name == "libmemcached-ketama" ||
         (!IsModula(ring) && std::any_of(nodes.begin(), nodes.end(),
                                         [](const v1::Node& node) { return node.weight() > 1; }));
}

std::string Literal(absl::string_view text) {
  return absl::StrCat("'", absl::StrReplaceAll(text, {{"\\", "\\\\"}, {"'", "\\'"}}), "'");
}

absl::StatusOr<ServerList> PhpServerListOf(const Ring& ring) {
  RINGD_ASSIGN_OR_RETURN(ServerList servers, ServerListOf(ring, kPhpProfiles));
  RINGD_RETURN_IF_ERROR(RefuseHashTag(ring));
  if (!IsMemcache(ring) && !IsModula(ring) && servers.size() > kMaxOnACircle) {
    return Cannot("it has ", servers.size(), " live nodes, and libmemcached can abort the process ",
                  "when a consistent distribution has more than ", kMaxOnACircle);
  }
  return servers;
}

// The host and port that the client must be given for it to hash this address.
absl::StatusOr<HostAndPort> EndpointOf(const Ring& ring, const ListedServer& listed) {
  const absl::string_view address = listed.node->address();
  if (IsMemcache(ring)) {
    const HostAndPort parts = SplitAddress(address);
    const bool is_socket = absl::StartsWith(address, "unix:///");
    if (!parts.host.empty() && (is_socket ? parts.port == "0" : IsPlainPort(parts.port))) {
      return parts;
    }
  } else if (IsSocketPath(address)) {
    // libmemcached leaves its default port out of a label, even a socket's.
    absl::string_view path = address;
    const bool has_zero = absl::ConsumeSuffix(&path, ":0");
    return HostAndPort{path, has_zero ? "0" : "11211"};
  } else if (const auto [host, port] = SplitAddress(address);
             !host.empty() && (port.empty() || IsPlainPort(port))) {
    return HostAndPort{host, port.empty() ? "11211" : port};
  }
  return CannotList(listed, "has the address ", Quote(address), ", and this client takes ",
                    IsMemcache(ring) ? "HOST:PORT or unix:///PATH:0" : "HOST[:PORT] or /PATH[:0]");
}

using IniLines = std::vector<std::pair<std::string, std::string>>;

absl::StatusOr<IniLines> MemcacheSettings(const Ring& ring) {
  const v1::Rules& rules = ring.table().rules();
  if (rules.attempts() == 0)
    return Cannot("its ", kAttemptsOption, " is 0, and PHP takes no less than 1");
  return IniLines{{"memcache.hash_strategy", TheirWord(kMemcacheStrategies, ring.profile().name)},
                  {"memcache.hash_function", TheirWord(kMemcacheHashes, rules.hash())},
                  {"memcache.allow_failover", FailsOver(ring) ? "1" : "0"},
                  {"memcache.max_failover_attempts", absl::StrCat(rules.attempts())}};
}

absl::StatusOr<std::string> MemcacheScript(const Ring& ring, const ServerList& servers,
                                           bool is_persistent) {
  RINGD_ASSIGN_OR_RETURN(const IniLines settings, MemcacheSettings(ring));
  std::string code;
  for (const auto& [name, value] : settings) {
    absl::StrAppend(&code, "    ini_set(", Literal(name), ", ", Literal(value), ");\n");
  }
  code += "    $client = new Memcache();\n";
  for (const ListedServer& listed : servers) {
    if (listed.is_masked && !FailsOver(ring)) {
      return CannotList(listed, "is drained, and under failover: none this client passes over no ",
                        "server");
    }
    RINGD_ASSIGN_OR_RETURN(const HostAndPort server, EndpointOf(ring, listed));
    // A server that is off-line and never retried keeps its place, and its keys fail over.
    absl::StrAppend(&code, "    $client->addServer(", Literal(server.host), ", ", server.port, ", ",
                    is_persistent && !listed.is_masked ? "true" : "false", ", ", listed.weight,
                    listed.is_masked ? ", 1, -1, false" : "", ");\n");
  }
  return code;
}

absl::StatusOr<std::string> MemcachedScript(const Ring& ring, const ServerList& servers,
                                            bool is_persistent) {
  const std::string hash = TheirWord(kLibmemcachedHashes, ring.table().rules().hash());
  if (hash.empty()) return Cannot("Memcached does not have its hash ", ring.table().rules().hash());
  std::string code;
  const auto set = [&](absl::string_view option, absl::string_view value) {
    absl::StrAppend(&code, "    $client->setOption(Memcached::", option, ", ", value, ");\n");
  };
  if (HasKetamaPoints(ring)) {
    set("OPT_LIBKETAMA_COMPATIBLE", "true");
  } else {
    set("OPT_DISTRIBUTION",
        IsModula(ring) ? "Memcached::DISTRIBUTION_MODULA" : "Memcached::DISTRIBUTION_CONSISTENT");
  }
  set("OPT_HASH", "Memcached::" + hash);
  set("OPT_REMOVE_FAILED_SERVERS", FailsOver(ring) ? "true" : "false");

  // Each call builds the circle again, so servers go in together where they can.
  std::string batch;
  const auto add_batch = [&] {
    if (!batch.empty()) absl::StrAppend(&code, "    $client->addServers([\n", batch, "    ]);\n");
    batch.clear();
  };
  for (const ListedServer& listed : servers) {
    RINGD_ASSIGN_OR_RETURN(const HostAndPort server, EndpointOf(ring, listed));
    const std::string arguments =
        absl::StrCat(Literal(server.host), ", ", server.port, ", ", listed.weight);
    if (IsSocketPath(server.host) && server.port != "0") {
      // addServers would give the socket port 0, and so another label.
      add_batch();
      absl::StrAppend(&code, "    $client->addServer(", arguments, ");\n");
    } else {
      absl::StrAppend(&batch, "        [", arguments, "],\n");
    }
  }
  add_batch();
  if (!is_persistent) return "    $client = new Memcached();\n" + code;
  // A kept client has its servers already, so each set-up needs an identity of its own.
  return absl::StrCat("    $client = new Memcached('ringd:", ring.name(), ":",
                      absl::Hex(FindHash(kDefaultHash)->function(code), absl::kZeroPad8),
                      "');\n    if ($client->getServerList()) {\n        return $client;\n    }\n",
                      code);
}

absl::StatusOr<IniLines> SessionSettings(const Ring& ring) {
  if (IsMemcache(ring)) return MemcacheSettings(ring);
  const bool is_ketama = HasKetamaPoints(ring);
  const std::string& hash = ring.table().rules().hash();
  if (const char* only = is_ketama ? "md5" : "one-at-a-time-signed"; hash != only) {
    return Cannot("its hash is ", hash, ", and with such points the session handler has only ",
                  only);
  }
  return IniLines{{"memcached.sess_consistent_hash", IsModula(ring) ? "0" : "1"},
                  {"memcached.sess_consistent_hash_type", is_ketama ? "ketama_weighted" : "ketama"},
                  {"memcached.sess_remove_failed_servers", FailsOver(ring) ? "1" : "0"}};
}

absl::StatusOr<std::string> SavePathEntry(const Ring& ring, const ListedServer& listed) {
  if (listed.is_masked) {
    return CannotList(listed, "is down or drained, which session.save_path cannot say");
  }
  RINGD_ASSIGN_OR_RETURN(const HostAndPort server, EndpointOf(ring, listed));
  const bool is_bare_ipv6 =
      absl::StrContains(absl::StripPrefix(server.host, "unix:"), ':') && server.host[0] != '[';
  if (is_bare_ipv6 || server.host.find_first_of(" ,\"'\\$?#") != absl::string_view::npos ||
      (IsSocketPath(server.host) && server.port != "0" && !IsModula(ring))) {
    return CannotList(listed, "has the address ", Quote(listed.node->address()),
                      ", which session.save_path cannot carry");
  }
  if (!IsMemcache(ring)) return absl::StrCat(server.host, ":", server.port, ":", listed.weight);
  return absl::StrCat(server.port == "0" ? "" : "tcp://", server.host, ":", server.port,
                      "?weight=", listed.weight);
}

}  // namespace

absl::StatusOr<std::string> RenderPhp(const Ring& ring, bool is_persistent) {
  RINGD_ASSIGN_OR_RETURN(const ServerList servers, PhpServerListOf(ring));
  RINGD_ASSIGN_OR_RETURN(
      const std::string code,
      (IsMemcache(ring) ? MemcacheScript : MemcachedScript)(ring, servers, is_persistent));
  return absl::StrCat("<?php\n// ", Heading(ring), "\nreturn call_user_func(function () {\n", code,
                      "    return $client;\n});\n");
}

absl::StatusOr<std::string> RenderPhpIni(const Ring& ring) {
  RINGD_ASSIGN_OR_RETURN(const ServerList servers, PhpServerListOf(ring));
  RINGD_ASSIGN_OR_RETURN(const IniLines settings, SessionSettings(ring));
  std::vector<std::string> entries;
  for (const ListedServer& listed : servers) {
    RINGD_ASSIGN_OR_RETURN(std::string entry, SavePathEntry(ring, listed));
    entries.push_back(std::move(entry));
  }
  std::string text = absl::StrCat(
      "; ", Heading(ring), "\nsession.save_handler = ", IsMemcache(ring) ? "memcache" : "memcached",
      "\nsession.save_path = \"", absl::StrJoin(entries, ","), "\"\n");
  for (const auto& [name, value] : settings) absl::StrAppend(&text, name, " = ", value, "\n");
  RINGD_RETURN_IF_ERROR(CheckReadBack(ring, servers, ImportPhpIni({"(the result)", text}, "", "")));
  return text;
}

}  // namespace ringd
