#include "ringctl/import/twemproxy.h"

#include <algorithm>
#include <set>

#include "absl/algorithm/container.h"
#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "base/address.h"
#include "base/limits.h"

namespace ringd {
namespace {

constexpr char kPlacing[] = "hash hash_tag distribution auto_eject_hosts servers";
constexpr char kHarmlessSettings[] =
    "listen timeout backlog client_connections redis tcpkeepalive reuseport redis_auth redis_db "
    "preconnect server_connections server_retry_timeout server_failure_limit";

// A slip of indentation can make the password part of some other value.
absl::Status CutAtPassword(const absl::Status& status) {
  const size_t found = absl::AsciiStrToLower(status.message()).find(kTwemproxyPassword);
  if (found == std::string::npos) return status;
  return {status.code(), absl::StrCat(status.message().substr(0, found), kTwemproxyPassword,
                                      " ... (the rest may hold a password)")};
}

// Also catches the slips that YAML would report on a later line, or without their cause.
absl::StatusOr<std::string> WithoutPasswords(const Source& source) {
  std::vector<std::string> lines = absl::StrSplit(source.text, '\n');
  // Lines that are indented further than this continue a password.
  size_t secret_indent = std::string::npos;
  for (size_t i = 0; i < lines.size(); ++i) {
    std::string& line = lines[i];
    const size_t indent = line.find_first_not_of(" \t");
    if (indent == std::string::npos) continue;
    const std::string place = source.At(i + 1);
    const size_t start = std::min(line.find_first_not_of(" \t\"'"), line.size());
    const size_t end = std::min(line.find_first_of(" \t\"':=", start), line.size());
    const std::string word = line.substr(start, end - start);
    const absl::string_view rest = absl::StripLeadingAsciiWhitespace(
        absl::ClippedSubstr(line, line.find_first_not_of("\"'", end)));
    const bool is_setting = IsAmong(word, kPlacing) || IsAmong(word, kHarmlessSettings);
    if (indent > secret_indent) {
      if (is_setting && absl::StartsWith(rest, ":")) {
        return Refuse(place, "this line is indented further than the setting before it");
      }
      line.clear();
      continue;
    }
    if (line[indent] == '#') continue;
    secret_indent = std::string::npos;
    if (line.find('\t') < indent) return Refuse(place, "YAML is indented with spaces, not tabs");
    if (!is_setting || indent == 0) continue;
    if (!absl::StartsWith(rest, ":")) return Refuse(place, word, " needs a colon after it");
    if (rest.size() > 1 && !absl::ascii_isblank(rest[1])) {
      return Refuse(place, word, " needs a space after its colon");
    }
    if (word != kTwemproxyPassword) continue;
    line = absl::StrCat(line.substr(0, indent), word, ": hidden");
    secret_indent = indent;
  }
  return absl::StrJoin(lines, "\n");
}

// Takes off what follows the last `delimiter`. That is how twemproxy reads a server, and why an
// IPv6 address needs no brackets and a name can have no space.
std::optional<absl::string_view> TakeLast(absl::string_view& text, char delimiter) {
  const size_t found = text.rfind(delimiter);
  if (found == absl::string_view::npos) return std::nullopt;
  const absl::string_view last = text.substr(found + 1);
  text = text.substr(0, found);
  return last;
}

absl::StatusOr<Server> ReadServer(const std::string& place, const std::string& line) {
  const auto refuse = [&](absl::string_view cause) {
    return Refuse(place, "twemproxy would not take the server ", Quote(line), ": ", cause);
  };
  absl::string_view host = line;
  const auto name = TakeLast(host, ' ');
  const auto weight = TakeLast(host, ':');
  const auto port = TakeLast(host, ':');
  if (!weight || host.empty() || port.has_value() == IsSocketPath(host)) {
    return refuse("it must be HOST:PORT:WEIGHT [NAME] or /PATH:WEIGHT [NAME]");
  }
  if (absl::StrContains(*weight, ' ')) {
    return refuse(absl::StrCat("the name is what follows the last space, which leaves the weight ",
                               Quote(*weight), "; a name can hold no space"));
  }
  if (name && name->empty()) return Refuse(place, "the server ", Quote(line), " has an empty name");
  const uint64_t number = ParseWholeNumber(port.value_or("1")).value_or(0);
  if (number == 0 || number > UINT16_MAX) return refuse("its port is not from 1 to 65535");
  if (ParseWholeNumber(*weight).value_or(0) == 0) {
    return refuse("its weight is not a whole number above 0");
  }

  Server server{std::string(host), 1, place, std::string(name.value_or(""))};
  RINGD_ASSIGN_OR_RETURN(server.weight, ReadNumberAt(place, "weight", *weight, 1, kMaxWeight));
  // The port is hashed as it is written, unless its value is memcached's.
  if (port) absl::StrAppend(&server.address, ":", number == kMemcachedPort ? "11211" : *port);
  return server;
}

absl::Status ReadServers(const Source& source, const Yaml::Field& field, Draft& draft) {
  if (field.value->kind != Yaml::Kind::kList) {
    return Refuse(source.At(field.line), "servers must be a list, with \"- \" before each");
  }
  std::set<std::string> labels;
  for (const Yaml::Ptr& item : field.value->items) {
    const std::string place = source.At(item->line);
    if (item->kind != Yaml::Kind::kText) {
      return Refuse(place, "a server must be HOST:PORT:WEIGHT [NAME], with no space after a colon");
    }
    RINGD_ASSIGN_OR_RETURN(Server server, ReadServer(place, item->text));
    const std::string label = !server.name.empty() ? server.name
                              : IsSocketPath(server.address)
                                  ? server.address + ":"
                                  : std::string(absl::StripSuffix(server.address, ":11211"));
    if (!labels.insert(label).second) {
      return Refuse(place, "twemproxy would not take two servers that go by ", Quote(label));
    }
    draft.servers.push_back(std::move(server));
  }
  return absl::OkStatus();
}

absl::Status ReadSetting(const Source& source, const Yaml::Field& field, bool has_one_server,
                         Draft& draft) {
  const std::string place = source.At(field.line);
  const std::string& value = field.value->text;
  if (IsAmong(field.key, kHarmlessSettings)) return absl::OkStatus();
  if (!IsAmong(field.key, kPlacing)) return RefuseUnknown(place, field.key);
  if (field.key == "servers") return ReadServers(source, field, draft);
  if (field.key == "hash_tag") {
    if (value.size() != 2) return Refuse(place, "hash_tag must be two bytes in quotes, as \"{}\"");
    (*draft.spec.mutable_options())[kHashTagOption] = value;
  } else if (field.key == "hash") {
    RINGD_ASSIGN_OR_RETURN((*draft.spec.mutable_options())[kHashOption],
                           OurWord(kTwemproxyHashes, place, field.key, value));
  } else if (field.key == "distribution") {
    if (value == "random" && has_one_server) return absl::OkStatus();
    RINGD_ASSIGN_OR_RETURN(*draft.spec.mutable_profile(),
                           OurWord(kTwemproxyDistributions, place, field.key, value));
  } else if (IsAmong(value, "true false")) {
    draft.SetFailover(value == "true");
  } else {
    return Refuse(place, field.key, " ", Quote(value), " must be true or false, in lower case");
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Yaml::Ptr> ParseTwemproxy(const Source& source) {
  RINGD_ASSIGN_OR_RETURN(std::string text, WithoutPasswords(source));
  const auto documents = ParseYaml(source.path, std::move(text));
  if (!documents.ok()) return CutAtPassword(documents.status());
  if (documents->size() > 1) {
    return Refuse(source.At((*documents)[1]->line), "twemproxy takes only one YAML document");
  }
  if (documents->empty() || documents->front()->fields.empty()) {
    return Refuse(source.At(1), "there is no pool; twemproxy's file maps names to pools");
  }
  for (const Yaml::Field& pool : documents->front()->fields) {
    if (pool.value->kind == Yaml::Kind::kMap) continue;
    return CutAtPassword(
        Refuse(source.At(pool.line), Quote(pool.key), " is not a pool, with settings under it"));
  }
  return documents->front();
}

absl::StatusOr<const Yaml::Field*> FindPool(const Source& source, const Yaml& pools,
                                            const std::string& name) {
  std::vector<std::string> names;
  for (const Yaml::Field& pool : pools.fields) {
    if (pool.key == name) return &pool;
    names.push_back(Quote(pool.key));
  }
  return CutAtPassword(Refuse(source.At(pools.line), "there is no pool ", Quote(name), ", only ",
                              absl::StrJoin(names, ", ")));
}

absl::StatusOr<Draft> ImportPool(const Source& source, const Yaml::Field& pool) {
  Draft draft{.place = source.At(pool.line)};
  draft.spec.set_name(pool.key);
  draft.spec.set_profile("twemproxy-ketama");
  (*draft.spec.mutable_options())[kHashOption] = "fnv1a-64-signed";
  draft.SetFailover(false);
  const bool has_one_server = absl::c_any_of(pool.value->fields, [](const Yaml::Field& field) {
    return field.key == "servers" && field.value->items.size() == 1;
  });
  for (const Yaml::Field& field : pool.value->fields) {
    RINGD_RETURN_IF_ERROR(CutAtPassword(ReadSetting(source, field, has_one_server, draft)));
  }
  return draft;
}

}  // namespace ringd
