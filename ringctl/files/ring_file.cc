#include "ringctl/files/ring_file.h"

#include <functional>
#include <map>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "base/limits.h"
#include "base/read_file.h"
#include "base/status.h"
#include "base/text.h"
#include "base/text_file.h"
#include "ring/config/membership.h"
#include "ring/config/spelling.h"
#include "ring/config/validate.h"
#include "ringctl/files/values.h"

namespace ringd {
namespace {

using Field = Yaml::Field;

// The line of the field that AtField names, such as "nodes[2].weight", or of as much as is there.
int LineOf(const Yaml& subject, absl::string_view path) {
  const Yaml* at = &subject;
  int line = subject.line;
  for (const absl::string_view step :
       absl::StrSplit(path, absl::ByAnyChar(".[]"), absl::SkipEmpty())) {
    const std::optional<uint64_t> index = ParseWholeNumber(step);
    if (index && *index < at->items.size()) {
      at = at->items[*index].get();
      line = at->line;
    }
    for (const Field& field : at->fields) {
      if (field.key != step) continue;
      line = field.line;
      at = field.value.get();
      break;
    }
  }
  return line;
}

// Turns a file's tree into messages. The first error sticks, and later reads do nothing.
class Reader {
 public:
  explicit Reader(const std::string& path) : path_(path) {}

  absl::StatusOr<RingFile> Read(const std::vector<Yaml::Ptr>& documents) && {
    if (documents.empty()) Fail(1, "the file is empty");
    for (const Yaml::Ptr& document : documents) {
      ReadMap(*document, "the file",
              {{"rings", Each([&](const Yaml& item) { AddRing(item); })},
               {"routers", Each([&](const Yaml& item) { AddRouter(item); })}});
    }
    RINGD_RETURN_IF_ERROR(status_);
    RINGD_RETURN_IF_ERROR(file_.CheckNoNesting());
    return std::move(file_);
  }

 private:
  using Handler = std::function<void(const Field&)>;
  using Handlers = std::vector<std::pair<absl::string_view, Handler>>;

  void Fail(int line, const absl::Status& status) {
    status_.Update(WithContext(Place(path_, line), status));
  }
  void Fail(int line, const std::string& message) {
    Fail(line, absl::InvalidArgumentError(message));
  }

  template <typename T>
  T Take(const Field& field, absl::StatusOr<T> value) {
    Fail(field.line, value.status());
    return value.ok() ? *std::move(value) : T();
  }

  std::string Text(const Field& field) {
    if (field.value->kind != Yaml::Kind::kText) {
      Fail(field.line, Quote(field.key) +
                           " needs a single value; put it in quotes if it has "
                           "brackets or braces");
    }
    return field.value->text;
  }

  uint32_t Number(const Field& field, uint32_t max) {
    return Take(field, ReadNumber(field.key, Text(field), 1, max));
  }
  bool Flag(const Field& field) {
    const std::string text = Text(field);
    bool is_set = absl::EqualsIgnoreCase(text, "on");
    if (!is_set && !absl::EqualsIgnoreCase(text, "off") && !absl::SimpleAtob(text, &is_set)) {
      Fail(field.line, absl::StrCat(field.key, " ", Quote(text), " is not true or false"));
    }
    return is_set;
  }
  double Share(const Field& field) { return Take(field, ReadShare(field.key, Text(field))); }
  google::protobuf::Duration Duration(const Field& field) {
    return Take(field, ReadDuration(field.key, Text(field)));
  }

  template <typename Enum>
  Enum Word(const Field& field) {
    const std::string word = Text(field);
    const google::protobuf::EnumDescriptor& values = *google::protobuf::GetEnumDescriptor<Enum>();
    std::vector<std::string> known;
    for (int i = 1; i < values.value_count(); ++i) {
      known.push_back(EnumWord(values.value(i)->name()));
      if (absl::EqualsIgnoreCase(word, known.back()))
        return static_cast<Enum>(values.value(i)->number());
    }
    Fail(field.line,
         absl::StrCat(field.key, " ", Quote(word), " is not one of ", absl::StrJoin(known, ", ")));
    return {};
  }

  void TextMap(const Field& field, google::protobuf::Map<std::string, std::string>& map) {
    if (field.value->kind != Yaml::Kind::kMap) Fail(field.line, field.key + " must be a map");
    for (const Field& item : field.value->fields) map[item.key] = Text(item);
  }

  Handler Each(std::function<void(const Yaml&)> read) {
    return [this, read = std::move(read)](const Field& field) {
      if (field.value->kind != Yaml::Kind::kList) Fail(field.line, field.key + " must be a list");
      for (const Yaml::Ptr& item : field.value->items) {
        if (status_.ok()) read(*item);
      }
    };
  }

  void ReadMap(const Yaml& map, absl::string_view what, const Handlers& handlers) {
    const auto known = [&] {
      return absl::StrJoin(handlers, ", ", [](std::string* out, const auto& handler) {
        absl::StrAppend(out, handler.first);
      });
    };
    if (map.kind != Yaml::Kind::kMap) {
      Fail(map.line, absl::StrCat(what, " must be a map with the fields ", known()));
    }
    for (const Field& field : map.fields) {
      const auto handler = std::find_if(handlers.begin(), handlers.end(),
                                        [&](const auto& h) { return h.first == field.key; });
      if (handler == handlers.end()) {
        Fail(field.line,
             absl::StrCat("unknown field ", Quote(field.key), "; ", what, " has ", known()));
      } else if (field.value->kind != Yaml::Kind::kNull) {
        handler->second(field);
      }
    }
  }

  void ReadNode(const Yaml& map, v1::Node& node) {
    ReadMap(map, "a node",
            {{"name", [&](auto& f) { node.set_name(Text(f)); }},
             {"address", [&](auto& f) { node.set_address(Text(f)); }},
             {"weight", [&](auto& f) { node.set_weight(Number(f, kMaxWeight)); }},
             {"zone", [&](auto& f) { node.set_zone(Text(f)); }},
             {"labels", [&](auto& f) { TextMap(f, *node.mutable_labels()); }}});
  }

  void ReadHealth(const Yaml& map, v1::HealthCheck& health) {
    ReadMap(map, "health",
            {{"check", [&](auto& f) { health.set_check(Word<v1::HealthCheck::Kind>(f)); }},
             {"interval", [&](auto& f) { *health.mutable_interval() = Duration(f); }},
             {"timeout", [&](auto& f) { *health.mutable_timeout() = Duration(f); }},
             {"fall", [&](auto& f) { health.set_fall(Number(f, kMaxProbesInARow)); }},
             {"rise", [&](auto& f) { health.set_rise(Number(f, kMaxProbesInARow)); }},
             {"max_down", [&](auto& f) { health.set_max_down(Share(f)); }},
             {"path", [&](auto& f) { health.set_path(Text(f)); }},
             {"password_file", [&](auto& f) { health.set_password_file(Text(f)); }},
             {"password_env", [&](auto& f) { health.set_password_env(Text(f)); }},
             {"require_master", [&](auto& f) { health.set_require_master(Flag(f)); }}});
  }

  // 0 stands for no limit, but a file must say that in so many words.
  uint64_t Limit(const Field& field, const absl::StatusOr<uint64_t>& number, const char* example) {
    if (number.ok() && *number > 0) return *number;
    if (!absl::EqualsIgnoreCase(Text(field), kUnlimited)) {
      Fail(field.line, absl::StrCat(field.key, " ", Quote(Text(field)), " is not ", example,
                                    ", or ", kUnlimited));
    }
    return 0;
  }

  void ReadHandover(const Yaml& map, v1::Handover& handover) {
    const auto rate = [&](const Field& f) {
      return Limit(f, ReadNumber(f.key, Text(f), 1, UINT64_MAX), "a whole number of at least 1");
    };
    const auto size = [&](const Field& f) { return ReadSize(f.key, Text(f)); };
    ReadMap(map, "handover",
            {{"by", [&](auto& f) { handover.set_by(Word<v1::Handover::Method>(f)); }},
             {"rate", [&](auto& f) { handover.set_rate(rate(f)); }},
             {"bandwidth",
              [&](auto& f) { handover.set_bandwidth(Limit(f, size(f), "a size such as 50MiB")); }},
             {"timeout", [&](auto& f) { *handover.mutable_timeout() = Duration(f); }},
             {"max_value", [&](auto& f) { handover.set_max_value(Take(f, size(f))); }}});
  }

  void ReadRebalance(const Yaml& map, v1::Rebalance& rebalance) {
    ReadMap(map, "rebalance",
            {{"every", [&](auto& f) { *rebalance.mutable_every() = Duration(f); }},
             {"tolerance", [&](auto& f) { rebalance.set_tolerance(Share(f)); }},
             {"max_move", [&](auto& f) { rebalance.set_max_move(Share(f)); }}});
  }

  void ReadService(const Yaml& map, v1::KubernetesService& service) {
    ReadMap(map, "kubernetes",
            {{"service", [&](auto& f) { service.set_service(Text(f)); }},
             {"namespace", [&](auto& f) { service.set_namespace_(Text(f)); }},
             {"port", [&](auto& f) { service.set_port(Text(f)); }}});
  }

  void ReadDiscovery(const Yaml& map, v1::Discovery& discovery) {
    const auto source = [&](const Field& field) -> v1::Discovery& {
      if (discovery.source_case() != v1::Discovery::SOURCE_NOT_SET)
        Fail(field.line, "discovery: give only one of dns, srv and kubernetes");
      return discovery;
    };
    ReadMap(
        map, "discovery",
        {{"dns", [&](auto& f) { source(f).set_dns(Text(f)); }},
         {"srv", [&](auto& f) { source(f).set_srv(Text(f)); }},
         {"kubernetes", [&](auto& f) { ReadService(*f.value, *source(f).mutable_kubernetes()); }},
         {"every", [&](auto& f) { *discovery.mutable_every() = Duration(f); }},
         {"max_down", [&](auto& f) { discovery.set_max_down(Share(f)); }},
         {"ramp", [&](auto& f) { *discovery.mutable_ramp() = Duration(f); }}});
  }

  void ReadConnect(const Yaml& map, v1::NodeConnect& connect) {
    ReadMap(map, "connect",
            {{"user", [&](auto& f) { connect.set_user(Text(f)); }},
             {"password_file", [&](auto& f) { connect.set_password_file(Text(f)); }},
             {"password_env", [&](auto& f) { connect.set_password_env(Text(f)); }},
             {"tls", [&](auto& f) { connect.set_tls(Flag(f)); }},
             {"ca_file", [&](auto& f) { connect.set_ca_file(Text(f)); }},
             {"cert_file", [&](auto& f) { connect.set_cert_file(Text(f)); }},
             {"key_file", [&](auto& f) { connect.set_key_file(Text(f)); }},
             {"server_name", [&](auto& f) { connect.set_server_name(Text(f)); }}});
  }

  void AddRing(const Yaml& map) {
    v1::Ring spec;
    ReadMap(map, "a ring",
            {{"name", [&](auto& f) { spec.set_name(Text(f)); }},
             {"profile", [&](auto& f) { spec.set_profile(absl::AsciiStrToLower(Text(f))); }},
             {"options", [&](auto& f) { TextMap(f, *spec.mutable_options()); }},
             {"failover", [&](auto& f) { spec.set_failover(Word<v1::Failover>(f)); }},
             {"rejoin", [&](auto& f) { spec.set_rejoin(Word<v1::Rejoin>(f)); }},
             {"max_move", [&](auto& f) { spec.set_max_move(Share(f)); }},
             {"remove_after", [&](auto& f) { *spec.mutable_remove_after() = Duration(f); }},
             {"health", [&](auto& f) { ReadHealth(*f.value, *spec.mutable_health()); }},
             {"connect", [&](auto& f) { ReadConnect(*f.value, *spec.mutable_connect()); }},
             {"handover", [&](auto& f) { ReadHandover(*f.value, *spec.mutable_handover()); }},
             {"rebalance", [&](auto& f) { ReadRebalance(*f.value, *spec.mutable_rebalance()); }},
             {"discovery", [&](auto& f) { ReadDiscovery(*f.value, *spec.mutable_discovery()); }},
             {"nodes", Each([&](const Yaml& item) { ReadNode(item, *spec.add_nodes()); })}});
    if (!status_.ok()) return;
    const absl::StatusOr<Ring> ring = Ring::Create(spec);
    Admit(map, spec.name(), ring.status());
    if (!status_.ok()) return;
    Count(map, nodes_ += spec.nodes_size(), limits_.nodes, "nodes in all rings together");
    Count(map, table_bytes_ += ring->table().layout().memory_bytes(), limits_.table_bytes,
          "bytes of tables in all rings together");
    std::vector<std::string> warnings = ConfigWarnings(ring->spec());
    warnings.insert(warnings.end(), ring->warnings().begin(), ring->warnings().end());
    for (const std::string& warning : warnings) {
      file_.warnings.push_back(absl::StrCat(Place(path_, map.line), ": ", warning));
    }
    file_.rings.push_back(*ring);
  }

  void AddRouter(const Yaml& map) {
    v1::Router& router = file_.routers.emplace_back();
    const auto read_route = [&](const Yaml& item) {
      v1::Route& route = *router.add_routes();
      ReadMap(item, "a route",
              {{"prefix", [&](auto& f) { route.set_prefix(Text(f)); }},
               {"ring", [&](auto& f) { route.set_ring(Text(f)); }}});
      file_.route_places.emplace(route.ring(), Place(path_, item.line));
    };
    ReadMap(map, "a router",
            {{"name", [&](auto& f) { router.set_name(Text(f)); }}, {"routes", Each(read_route)}});
    Admit(map, router.name(), CheckRouter(router));
  }

  void Admit(const Yaml& map, const std::string& name, const absl::Status& check) {
    Fail(LineOf(map, FieldOf(check)), check);
    if (!file_.places.emplace(name, Place(path_, map.line)).second)
      Fail(LineOf(map, "name"), Quote(name) + " is listed twice");
    Count(map, file_.places.size(), limits_.names, "rings and routers");
  }

  void Count(const Yaml& map, size_t total, size_t limit, absl::string_view what) {
    if (total <= limit) return;
    Fail(map.line, absl::StrCat("this goes past the limit of ", Grouped(limit), " ", what));
  }

  const std::string& path_;
  const ServerLimits limits_;
  absl::Status status_;
  RingFile file_;
  size_t nodes_ = 0;
  size_t table_bytes_ = 0;
};

}  // namespace

absl::Status RingFile::CheckNoNesting() const {
  for (const v1::Router& router : routers) {
    const auto route = route_places.find(router.name());
    if (route == route_places.end()) continue;
    return absl::InvalidArgumentError(absl::StrCat(route->second, ": ", Quote(router.name()),
                                                   " is a router, and routers do not nest"));
  }
  return absl::OkStatus();
}

absl::Status RingFile::Locate(const absl::Status& refusal) const {
  for (const auto& [ring, place] : route_places) {
    if (absl::StrContains(refusal.message(), "routes to " + Quote(ring))) {
      return WithContext(place, refusal);
    }
  }
  return refusal;
}

absl::StatusOr<RingFile> ReadRingFile(const std::string& path) {
  RINGD_ASSIGN_OR_RETURN(std::string text, ReadTextFile(path));
  return ParseRingFile(path, std::move(text));
}

absl::StatusOr<RingFile> ParseRingFile(const std::string& path, std::string text) {
  RINGD_ASSIGN_OR_RETURN(const auto documents, ParseYaml(path, std::move(text)));
  return Reader(path).Read(documents);
}

}  // namespace ringd
