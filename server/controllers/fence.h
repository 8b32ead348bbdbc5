// Writes a ring's fence on its nodes; ring/formats/fence.h says how that stops a proxy.
//
// A new fence goes at once to the nodes that have lost keys, and a further version then tells the
// proxies that it is no longer pending. That waits only briefly for a node that does not answer,
// since commands are being held. After that every node gets the fence, and again whenever it has
// lost it.

#pragma once

#include <memory>

#include "server/controllers/controller.h"
#include "server/nodes/node_client.h"

namespace ringd {

std::unique_ptr<Controller> MakeFenceController(NodeClient& node_client);

}  // namespace ringd
