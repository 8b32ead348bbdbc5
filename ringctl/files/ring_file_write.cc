#include <map>

#include "absl/strings/str_cat.h"
#include "base/duration.h"
#include "base/size.h"
#include "base/text.h"
#include "ring/config/spelling.h"
#include "ringctl/files/ring_file.h"

namespace ringd {
namespace {

void SetText(Yaml& map, const char* key, const std::string& text) {
  if (!text.empty()) map.Set(key, Yaml::Text(text));
}

void SetTextMap(Yaml& map, const char* key,
                const google::protobuf::Map<std::string, std::string>& texts) {
  if (texts.empty()) return;
  Yaml inner = Yaml::OneLineMap();
  for (const auto& [name, text] : std::map<std::string, std::string>(texts.begin(), texts.end())) {
    inner.Set(name, Yaml::Text(text));
  }
  map.Set(key, std::move(inner));
}

Yaml HealthTree(const v1::HealthCheck& health) {
  Yaml map = Yaml::OneLineMap();
  SetText(map, "check", EnumWord(v1::HealthCheck::Kind_Name(health.check())));
  SetText(map, "interval", DurationText(health.interval()));
  SetText(map, "timeout", DurationText(health.timeout()));
  map.Set("fall", Yaml::Literal(absl::StrCat(health.fall())));
  map.Set("rise", Yaml::Literal(absl::StrCat(health.rise())));
  map.Set("max_down", Yaml::Literal(Decimal(health.max_down())));
  SetText(map, "path", health.path());
  SetText(map, "password_file", health.password_file());
  SetText(map, "password_env", health.password_env());
  if (health.require_master()) map.Set("require_master", Yaml::Literal("true"));
  return map;
}

Yaml ConnectTree(const v1::NodeConnect& connect) {
  Yaml map = Yaml::OneLineMap();
  SetText(map, "user", connect.user());
  SetText(map, "password_file", connect.password_file());
  SetText(map, "password_env", connect.password_env());
  if (connect.tls()) map.Set("tls", Yaml::Literal("true"));
  SetText(map, "ca_file", connect.ca_file());
  SetText(map, "cert_file", connect.cert_file());
  SetText(map, "key_file", connect.key_file());
  SetText(map, "server_name", connect.server_name());
  return map;
}

Yaml HandoverTree(const v1::Handover& handover) {
  Yaml map = Yaml::OneLineMap();
  SetText(map, "by", EnumWord(v1::Handover::Method_Name(handover.by())));
  if (handover.by() == v1::Handover::METHOD_SERVICE) {
    SetText(map, "timeout", DurationText(handover.timeout()));
    return map;
  }
  map.Set("rate", handover.rate() == 0 ? Yaml::Text(kUnlimited)
                                       : Yaml::Literal(absl::StrCat(handover.rate())));
  SetText(map, "bandwidth",
          handover.bandwidth() == 0 ? kUnlimited : SizeText(handover.bandwidth()));
  SetText(map, "max_value", SizeText(handover.max_value()));
  return map;
}

Yaml RebalanceTree(const v1::Rebalance& rebalance) {
  Yaml map = Yaml::OneLineMap();
  SetText(map, "every", DurationText(rebalance.every()));
  map.Set("tolerance", Yaml::Literal(Decimal(rebalance.tolerance())));
  map.Set("max_move", Yaml::Literal(Decimal(rebalance.max_move())));
  return map;
}

Yaml DiscoveryTree(const v1::Discovery& discovery) {
  Yaml map = Yaml::OneLineMap();
  SetText(map, "dns", discovery.dns());
  SetText(map, "srv", discovery.srv());
  if (discovery.has_kubernetes()) {
    Yaml service = Yaml::OneLineMap();
    SetText(service, "service", discovery.kubernetes().service());
    SetText(service, "namespace", discovery.kubernetes().namespace_());
    SetText(service, "port", discovery.kubernetes().port());
    map.Set("kubernetes", std::move(service));
  }
  SetText(map, "every", DurationText(discovery.every()));
  if (discovery.has_max_down()) map.Set("max_down", Yaml::Literal(Decimal(discovery.max_down())));
  if (discovery.has_ramp()) SetText(map, "ramp", DurationText(discovery.ramp()));
  return map;
}

Yaml RingTree(const v1::Ring& ring) {
  Yaml map = Yaml::Map();
  SetText(map, "name", ring.name());
  SetText(map, "profile", ring.profile());
  SetTextMap(map, "options", ring.options());
  SetText(map, "failover", EnumWord(v1::Failover_Name(ring.failover())));
  if (ring.rejoin() != v1::REJOIN_KEEP)
    SetText(map, "rejoin", EnumWord(v1::Rejoin_Name(ring.rejoin())));
  if (ring.has_max_move()) map.Set("max_move", Yaml::Literal(Decimal(ring.max_move())));
  if (ring.has_remove_after()) SetText(map, "remove_after", DurationText(ring.remove_after()));
  if (ring.has_health()) map.Set("health", HealthTree(ring.health()));
  if (ring.has_connect()) map.Set("connect", ConnectTree(ring.connect()));
  if (ring.has_handover()) map.Set("handover", HandoverTree(ring.handover()));
  if (ring.has_rebalance()) map.Set("rebalance", RebalanceTree(ring.rebalance()));
  if (ring.has_discovery()) map.Set("discovery", DiscoveryTree(ring.discovery()));
  Yaml nodes = Yaml::List();
  for (const v1::Node& node : ring.nodes()) {
    Yaml item = Yaml::OneLineMap();
    SetText(item, "name", node.name());
    SetText(item, "address", node.address());
    item.Set("weight", Yaml::Literal(absl::StrCat(node.weight())));
    SetText(item, "zone", node.zone());
    SetTextMap(item, "labels", node.labels());
    nodes.Add(std::move(item));
  }
  map.Set("nodes", std::move(nodes));
  return map;
}

Yaml RouterTree(const v1::Router& router) {
  Yaml routes = Yaml::List();
  for (const v1::Route& route : router.routes()) {
    Yaml item = Yaml::OneLineMap();
    item.Set("prefix", Yaml::Text(route.prefix()));
    SetText(item, "ring", route.ring());
    routes.Add(std::move(item));
  }
  Yaml map = Yaml::Map();
  SetText(map, "name", router.name());
  map.Set("routes", std::move(routes));
  return map;
}

}  // namespace

Yaml RingFileTree(const std::vector<v1::Ring>& rings, const std::vector<v1::Router>& routers) {
  Yaml ring_list = Yaml::List();
  for (const v1::Ring& ring : rings) ring_list.Add(RingTree(ring));
  Yaml router_list = Yaml::List();
  for (const v1::Router& router : routers) router_list.Add(RouterTree(router));
  Yaml file = Yaml::Map();
  file.Set("rings", std::move(ring_list));
  if (!routers.empty()) file.Set("routers", std::move(router_list));
  return file;
}

}  // namespace ringd
