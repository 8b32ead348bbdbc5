#include "ringctl/render/json.h"

#include "base/address.h"
#include "ringctl/files/yaml.h"
#include "ringctl/render/server_list.h"

namespace ringd {

absl::StatusOr<std::string> RenderJson(const Ring& ring) {
  RINGD_ASSIGN_OR_RETURN(const ServerList server_list, ServerListOf(ring, ring.profile().name));
  Draft equivalent{.spec = ring.spec()};
  equivalent.spec.clear_nodes();
  Yaml servers = Yaml::List();
  for (const ListedServer& listed : server_list) {
    const v1::Node& node = *listed.node;
    if (listed.is_masked) {
      return CannotList(listed, "is down or drained but keeps its place under the profile ",
                        ring.profile().name, ", which a list of servers cannot say");
    }
    equivalent.servers.push_back({node.address(), listed.weight, "", node.name()});
    const auto [host, port] = SplitAddress(node.address());
    Yaml server = Yaml::Map();
    if (!node.name().empty()) server.Set("name", Yaml::Text(node.name()));
    server.Set("address", Yaml::Text(node.address()));
    if (IsPlainPort(port)) {
      server.Set("host", Yaml::Text(std::string(host)));
      server.Set("port", Yaml::Literal(std::string(port)));
    }
    server.Set("weight", Yaml::Literal(absl::StrCat(listed.weight)));
    servers.Add(std::move(server));
  }
  RINGD_RETURN_IF_ERROR(CheckReadBack(ring, server_list, std::move(equivalent)));

  Yaml options = Yaml::Map();
  for (const Option& option : ring.profile().options) {
    options.Set(option.name, Yaml::Text(ring.profile().OptionOf(ring.spec(), option.name)));
  }
  if (const std::string& tag = ring.table().rules().hash_tag(); !tag.empty()) {
    options.Set(kHashTagOption, Yaml::Text(tag));
  }
  Yaml root = Yaml::Map();
  root.Set("ring", Yaml::Text(ring.name()));
  root.Set("profile", Yaml::Text(ring.profile().name));
  root.Set("options", std::move(options));
  root.Set("failover", Yaml::Text(ring.spec().failover() == v1::FAILOVER_NONE ? "none" : "next"));
  root.Set("servers", std::move(servers));
  return WriteJson(root);
}

}  // namespace ringd
