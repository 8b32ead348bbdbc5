// The real node client: one thread that talks to every node, without blocking on any.

#pragma once

#include <memory>
#include <string>

#include "server/access/dial_policy.h"
#include "server/nodes/node_client.h"
#include "server/nodes/resolver.h"

namespace ringd {

struct NodeClientOptions {
  // The folder of the files that `password_file` may name. Empty means none.
  std::string secrets;
  Resolver::LookUp look_up = Resolver::AskTheSystem;
  DialPolicy dial_only;
};

std::unique_ptr<NodeClient> MakeNetworkNodeClient(NodeClientOptions options);

}  // namespace ringd
