// Has a ring's nodes probed, and publishes the verdicts as far as the ring allows.

#pragma once

#include <memory>

#include "server/controllers/controller.h"
#include "server/nodes/node_client.h"

namespace ringd {

std::unique_ptr<Controller> MakeHealthController(NodeClient& node_client);

}  // namespace ringd
