#include "ringctl/render/twemproxy.h"

#include <algorithm>
#include <map>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "base/address.h"
#include "ringctl/import/twemproxy.h"
#include "ringctl/render/server_list.h"

namespace ringd {
namespace {

// `text` as a YAML scalar. Only ASCII is written, since libyaml takes some other characters for
// line breaks and refuses more.
std::string Scalar(absl::string_view text) {
  const auto is_plain = [](char c) {
    return absl::ascii_isalnum(c) || absl::StrContains("._-:/ ", c);
  };
  if (!text.empty() && std::all_of(text.begin(), text.end(), is_plain) &&
      !absl::StrContains(".-: ", text.front()) && !absl::StrContains(": ", text.back()) &&
      !absl::StrContains(text, ": ") && !absl::EqualsIgnoreCase(text, "null")) {
    return std::string(text);
  }
  std::string quoted = "\"";
  while (!text.empty()) {
    const uint32_t character = TakeCharacter(text).value_or(0xFFFD);
    if (character < ' ' || character > '~') {
      absl::StrAppendFormat(&quoted, "\\U%08X", character);
      continue;
    }
    if (character == '"' || character == '\\') quoted += '\\';
    quoted += static_cast<char>(character);
  }
  return quoted + "\"";
}

absl::StatusOr<std::string> ServerLine(const ListedServer& listed) {
  std::string address = listed.node->address();
  std::string name = listed.node->name();
  if (IsSocketPath(address)) {
    if (absl::StrContains(address, ':')) {
      return CannotList(listed, "has a colon in its path, where twemproxy takes none");
    }
  } else if (const std::optional<Endpoint> endpoint = ParseEndpoint(address);
             !endpoint || endpoint->port == 0) {
    return CannotList(listed, "has the address ", Quote(address),
                      ", and twemproxy takes HOST:PORT or a socket's path");
  } else if (address[0] == '[') {
    // twemproxy cannot resolve a host in brackets, but a name can keep them in what is hashed.
    if (name.empty()) name = std::string(absl::StripSuffix(address, ":11211"));
    address = absl::StrCat(endpoint->host, ":", endpoint->port);
  }
  if (absl::StrContains(name.empty() ? address : name, ' ')) {
    return CannotList(listed, "has a space in its name, and twemproxy splits a server there");
  }
  return Scalar(absl::StrCat(address, ":", listed.weight, name.empty() ? "" : " ", name));
}

// Each setting's lines, by its name and without the pool's indentation.
using Settings = std::vector<std::pair<std::string, std::vector<std::string>>>;

absl::StatusOr<Settings> SettingsOf(const Ring& ring, const ServerList& servers) {
  const v1::Rules& rules = ring.table().rules();
  const std::string hash = TheirWord(kTwemproxyHashes, rules.hash());
  if (hash.empty()) return Cannot("twemproxy does not have its hash ", rules.hash());
  Settings settings;
  const auto set = [&](const std::string& name, const std::string& value) {
    settings.push_back({name, {}});
    if (!value.empty()) settings.back().second.push_back(absl::StrCat(name, ": ", Scalar(value)));
  };
  set("distribution", TheirWord(kTwemproxyDistributions, ring.profile().name));
  set("hash", hash);
  set("hash_tag", rules.hash_tag());
  set("auto_eject_hosts", ring.spec().failover() == v1::FAILOVER_NONE ? "false" : "true");
  settings.push_back({"servers", {"servers:"}});
  for (const ListedServer& listed : servers) {
    RINGD_ASSIGN_OR_RETURN(const std::string line, ServerLine(listed));
    settings.back().second.push_back("  - " + line);
  }
  return settings;
}

bool IsBlankOrComment(absl::string_view line) {
  line = absl::StripLeadingAsciiWhitespace(line);
  return line.empty() || line[0] == '#';
}

// Edits lines and not the tree, so that comments, order and passwords come through untouched.
absl::StatusOr<std::string> Splice(const Source& file, const std::string& name,
                                   const Settings& settings) {
  RINGD_ASSIGN_OR_RETURN(const Yaml::Ptr pools, ParseTwemproxy(file));
  RINGD_ASSIGN_OR_RETURN(const Yaml::Field* pool, FindPool(file, *pools, name));
  const std::vector<std::string> lines = absl::StrSplit(absl::StripSuffix(file.text, "\n"), '\n');
  const std::vector<Yaml::Field>& fields = pool->value->fields;
  // Where each setting starts, from 0, and then where the pool ends.
  std::vector<size_t> starts;
  starts.reserve(fields.size() + 1);
  for (const Yaml::Field& field : fields) starts.push_back(field.line - 1);
  starts.push_back(pool == &pools->fields.back() ? lines.size() : (pool + 1)->line - 1);
  if (fields.empty() || fields[0].line <= pool->line ||
      std::adjacent_find(starts.begin(), starts.end(), std::greater_equal()) != starts.end()) {
    return Refuse(file.At(pool->line), "twemproxy takes a pool only with a setting on each line");
  }

  const std::string indent(lines[starts[0]].find_first_not_of(' '), ' ');
  std::map<std::string, std::vector<std::string>> unplaced(settings.begin(), settings.end());
  std::vector<std::string> result(lines.begin(), lines.begin() + starts[0]);
  const auto place = [&](const std::string& setting) {
    const auto taken = unplaced.extract(setting);
    if (taken.empty()) return false;
    for (const std::string& line : taken.mapped()) result.push_back(indent + line);
    return true;
  };
  for (size_t i = 0; i < fields.size(); ++i) {
    size_t end = starts[i + 1];
    while (IsBlankOrComment(lines[end - 1])) --end;
    if (!place(fields[i].key)) {
      result.insert(result.end(), lines.begin() + starts[i], lines.begin() + end);
    }
    if (i + 1 == fields.size()) {
      for (const auto& setting : settings) place(setting.first);
    }
    result.insert(result.end(), lines.begin() + end, lines.begin() + starts[i + 1]);
  }
  result.insert(result.end(), lines.begin() + starts.back(), lines.end());
  return absl::StrJoin(result, "\n") + "\n";
}

absl::StatusOr<Draft> ReadBack(const Source& rendered, const std::string& name) {
  RINGD_ASSIGN_OR_RETURN(const Yaml::Ptr pools, ParseTwemproxy(rendered));
  RINGD_ASSIGN_OR_RETURN(const Yaml::Field* pool, FindPool(rendered, *pools, name));
  return ImportPool(rendered, *pool);
}

}  // namespace

Source NewTwemproxyFile(const Ring& ring, const std::string& pool, const std::string& listen,
                        bool is_redis) {
  return {"(the new pool)",
          absl::StrCat("# ", Heading(ring), "\n", Scalar(pool), ":\n  listen: ", Scalar(listen),
                       "\n  redis: ", is_redis ? "true" : "false", "\n")};
}

absl::StatusOr<std::string> RenderTwemproxy(const Ring& ring, const Source& file,
                                            const std::string& pool) {
  RINGD_ASSIGN_OR_RETURN(const ServerList servers, ServerListOf(ring, kTwemproxyProfiles));
  RINGD_ASSIGN_OR_RETURN(const Settings settings, SettingsOf(ring, servers));
  RINGD_ASSIGN_OR_RETURN(std::string text, Splice(file, pool, settings));
  RINGD_RETURN_IF_ERROR(CheckReadBack(ring, servers, ReadBack({"(the result)", text}, pool)));
  return text;
}

}  // namespace ringd
