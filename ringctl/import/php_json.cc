#include <algorithm>
#include <map>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "base/limits.h"
#include "ringctl/files/yaml.h"
#include "ringctl/import/libmemcached.h"
#include "ringctl/import/php.h"

namespace ringd {
namespace {

using Points = Libmemcached::Points;

// Memcached's constants, which JSON may give by number or by name.
constexpr Synonym kOptions[] = {{"2", "OPT_HASH"},
                                {"9", "OPT_DISTRIBUTION"},
                                {"12", "OPT_SORT_HOSTS"},
                                {"16", "OPT_LIBKETAMA_COMPATIBLE"},
                                {"17", "OPT_LIBKETAMA_HASH"},
                                {"25", "OPT_HASH_WITH_PREFIX_KEY"},
                                {"28", "OPT_AUTO_EJECT_HOSTS"},
                                {"29", "OPT_NUMBER_OF_REPLICAS"},
                                {"35", "OPT_REMOVE_FAILED_SERVERS"},
                                {"-1002", "OPT_PREFIX_KEY"}};
constexpr Synonym kHashes[] = {
    {"0", "HASH_DEFAULT"},  {"1", "HASH_MD5"},      {"2", "HASH_CRC"},
    {"3", "HASH_FNV1_64"},  {"4", "HASH_FNV1A_64"}, {"5", "HASH_FNV1_32"},
    {"6", "HASH_FNV1A_32"}, {"7", "HASH_HSIEH"},    {"8", "HASH_MURMUR"}};
constexpr Synonym kDistributions[] = {{"0", "DISTRIBUTION_MODULA"},
                                      {"1", "DISTRIBUTION_CONSISTENT"},
                                      {"2", "DISTRIBUTION_CONSISTENT"},
                                      {"3", "DISTRIBUTION_RANDOM"},
                                      {"4", "DISTRIBUTION_CONSISTENT_KETAMA_SPY"},
                                      {"5", "DISTRIBUTION_CONSISTENT_WEIGHTED"},
                                      {"6", "DISTRIBUTION_VIRTUAL_BUCKET"}};

// libmemcached keeps OPT_LIBKETAMA_HASH, but makes no point with it.
constexpr char kHarmlessOptions[] =
    "OPT_LIBKETAMA_HASH OPT_PREFIX_KEY OPT_COMPRESSION OPT_COMPRESSION_TYPE OPT_COMPRESSION_LEVEL "
    "OPT_SERIALIZER OPT_USER_FLAGS OPT_STORE_RETRY_COUNT OPT_ITEM_SIZE_LIMIT OPT_TCP_KEEPALIVE "
    "OPT_BUFFER_WRITES OPT_BINARY_PROTOCOL OPT_NO_BLOCK OPT_TCP_NODELAY OPT_SOCKET_SEND_SIZE "
    "OPT_SOCKET_RECV_SIZE OPT_CONNECT_TIMEOUT OPT_RETRY_TIMEOUT OPT_DEAD_TIMEOUT OPT_SEND_TIMEOUT "
    "OPT_RECV_TIMEOUT OPT_POLL_TIMEOUT OPT_CACHE_LOOKUPS OPT_SERVER_FAILURE_LIMIT OPT_NOREPLY "
    "OPT_VERIFY_KEY OPT_USE_UDP OPT_RANDOMIZE_REPLICA_READ OPT_SERVER_TIMEOUT_LIMIT "
    "-1001 -1003 -1004 -1005 -1006 0 1 4 5 6 8 10 13 14 15 18 19 20 21 26 27 30 32 36 37";

std::string NameOfConstant(absl::Span<const Synonym> constants, absl::string_view text) {
  for (const auto& [number, name] : constants) {
    if (number == text) return std::string(name);
  }
  return std::string(absl::StripPrefix(absl::AsciiStrToUpper(text), "MEMCACHED::"));
}

// PHP writes an array as a JSON object unless its keys count from 0. addServers ignores the keys.
std::vector<Yaml::Ptr> Elements(const Yaml& array) {
  std::vector<Yaml::Ptr> elements = array.items;
  for (const Yaml::Field& field : array.fields) elements.push_back(field.value);
  return elements;
}

absl::StatusOr<Server> ReadServer(const std::string& place, const Yaml& entry) {
  if (entry.Find("type") != nullptr) {
    return Refuse(place, "this comes from getServerList(), which omits the weights; give the ",
                  "array that was passed to addServers");
  }
  const std::vector<Yaml::Ptr> parts = Elements(entry);
  if (parts.size() < 2 || parts[0]->text.empty()) {
    return Refuse(place, "a server must be [HOST, PORT] or [HOST, PORT, WEIGHT]");
  }
  const auto number = [&](size_t i, absl::string_view what, uint64_t max) {
    const bool is_missing = i >= parts.size() || parts[i]->kind == Yaml::Kind::kNull;
    return ReadNumberAt(place, what, is_missing ? "0" : parts[i]->text, 0, max);
  };
  RINGD_ASSIGN_OR_RETURN(const uint64_t port, number(1, "port", UINT16_MAX));
  RINGD_ASSIGN_OR_RETURN(const uint64_t weight, number(2, "weight", kMaxWeight));
  return Server{LibmemcachedAddress(parts[0]->text, port), std::max<uint64_t>(weight, 1), place};
}

// Does what setOption would, before any server is added.
absl::Status SetOption(const std::string& place, const std::string& name, const std::string& value,
                       Libmemcached& client, Draft& draft) {
  if (IsAmong(name, kHarmlessOptions)) return absl::OkStatus();
  if (TheirWord(kOptions, name).empty()) return RefuseUnknown(place, name);
  if (name == "OPT_HASH") {
    RINGD_ASSIGN_OR_RETURN(
        client.hash, OurWord(kLibmemcachedHashes, place, name, NameOfConstant(kHashes, value)));
    return absl::OkStatus();
  }
  if (name == "OPT_DISTRIBUTION") {
    static const auto* const kPoints =
        new std::map<std::string, Points>{{"DISTRIBUTION_MODULA", Points::kNone},
                                          {"DISTRIBUTION_CONSISTENT", Points::kByServers},
                                          {"DISTRIBUTION_CONSISTENT_WEIGHTED", Points::kWeighted}};
    const std::string distribution = NameOfConstant(kDistributions, value);
    if (!kPoints->contains(distribution)) {
      return Refuse(place, name, " ", Quote(distribution), " cannot be reproduced");
    }
    client.points = kPoints->at(distribution);
    return absl::OkStatus();
  }
  const std::string word = absl::AsciiStrToLower(value);
  RINGD_ASSIGN_OR_RETURN(const uint64_t number, ReadNumberAt(place, name,
                                                             word == "true"    ? "1"
                                                             : word == "false" ? "0"
                                                                               : value,
                                                             0, UINT32_MAX));
  const bool on = number != 0;
  if (name == "OPT_LIBKETAMA_COMPATIBLE") client.SetKetama(on);
  if (name == "OPT_SORT_HOSTS") client.sorts_hosts = on;
  if (IsAmong(name, "OPT_AUTO_EJECT_HOSTS OPT_REMOVE_FAILED_SERVERS")) client.removes_failed = on;
  if (name == "OPT_NUMBER_OF_REPLICAS" && on) {
    draft.Warn(place, name, " makes the client write copies; the ring gives the server of the ",
               "first, and its replicas are not those of the client");
  }
  return absl::OkStatus();
}

absl::StatusOr<Libmemcached> ReadOptions(const Source& source, const Yaml& map, Draft& draft) {
  if (map.kind == Yaml::Kind::kText || !map.items.empty()) {
    return Refuse(source.At(map.line), "options must map Memcached's OPT_ constants to values");
  }
  Libmemcached client;
  std::map<std::string, const Yaml*> given;
  const auto set = [&](const std::string& name) {
    return SetOption(source.At(given[name]->line), name, given[name]->text, client, draft);
  };
  for (const Yaml::Field& field : map.fields) {
    const std::string name = NameOfConstant(kOptions, field.key);
    given[name] = field.value.get();
    RINGD_RETURN_IF_ERROR(set(name));
  }
  const auto text = [&](const std::string& name) {
    return given.contains(name) ? given[name]->text : "";
  };
  if (!text("OPT_HASH_WITH_PREFIX_KEY").empty() &&
      !IsAmong(text("OPT_HASH_WITH_PREFIX_KEY"), "0 false") && !text("OPT_PREFIX_KEY").empty()) {
    return Refuse(source.At(given["OPT_HASH_WITH_PREFIX_KEY"]->line),
                  "OPT_HASH_WITH_PREFIX_KEY hashes a prefix with each key; import a copy without "
                  "it, and look keys up with their prefix");
  }

  // These three as numbers are getOption's account of the finished object, in which order means
  // nothing and OPT_LIBKETAMA_COMPATIBLE only says whether the points are weighted.
  const std::optional<uint64_t> weighted = ParseWholeNumber(text("OPT_LIBKETAMA_COMPATIBLE"));
  if (weighted && ParseWholeNumber(text("OPT_HASH")) &&
      ParseWholeNumber(text("OPT_DISTRIBUTION"))) {
    RINGD_RETURN_IF_ERROR(set("OPT_HASH"));
    RINGD_RETURN_IF_ERROR(set("OPT_DISTRIBUTION"));
    if (client.points != Points::kNone) {
      client.points = *weighted != 0 ? Points::kWeighted : Points::kEven;
    }
  }
  return client;
}

}  // namespace

bool IsPhpJson(const Source& source) {
  for (absl::string_view line : absl::StrSplit(source.text, '\n', absl::SkipWhitespace())) {
    line = absl::StripAsciiWhitespace(line);
    if (line[0] == '#' || absl::StartsWith(line, "//")) continue;
    if (!absl::ConsumePrefix(&line, "[")) return line[0] == '{';
    line = absl::StripAsciiWhitespace(line);
    return line.empty() || line.find_first_of("[]{") == 0;
  }
  return false;
}

absl::StatusOr<Draft> ImportPhpJson(const Source& source) {
  // Lines of comment are dropped here, since YAML has only one of the two kinds.
  std::string json;
  for (const absl::string_view line : absl::StrSplit(source.text, '\n')) {
    const absl::string_view content = absl::StripAsciiWhitespace(line);
    const bool is_comment = absl::StartsWith(content, "//") || absl::StartsWith(content, "#");
    absl::StrAppend(&json, is_comment ? "" : content, "\n");
  }
  RINGD_ASSIGN_OR_RETURN(const auto documents, ParseYaml(source.path, std::move(json)));
  if (documents.size() != 1) return Refuse(source.At(1), "the file must hold one JSON value");
  const Yaml& root = *documents[0];
  for (const Yaml::Field& field : root.fields) {
    if (IsAmong(field.key, "servers options")) continue;
    return Refuse(source.At(field.line), "unknown field ", Quote(field.key),
                  "; the fields are servers and options");
  }

  Draft draft{.place = source.At(root.line)};
  draft.spec.set_name("php");
  if (const Yaml* servers = root.kind == Yaml::Kind::kList ? &root : root.Find("servers")) {
    for (const Yaml::Ptr& entry : Elements(*servers)) {
      RINGD_ASSIGN_OR_RETURN(Server server, ReadServer(source.At(entry->line), *entry));
      draft.servers.push_back(std::move(server));
    }
  }
  Libmemcached client;
  if (const Yaml* options = root.Find("options")) {
    RINGD_ASSIGN_OR_RETURN(client, ReadOptions(source, *options, draft));
  } else {
    draft.Warn(draft.place, "there are no options, so Memcached's defaults are assumed");
  }
  client.Describe(draft);
  return draft;
}

}  // namespace ringd
