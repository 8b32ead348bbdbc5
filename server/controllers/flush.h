// The steps of `rejoin: flush`, each of which is stored in the node's status:
//
//           masked            emptied               stand-ins swept
//   (none) -------->  OWED  ----------->  CLEANING  ---------------->  (none)
//                      ^                     | masked
//                      |   stand-ins swept   v
//                      '-------------  CLEANING_AND_OWED
//
// Masking is the work of whichever write masks the node. While OWED it gets no keys, so nothing
// refills it between being emptied and being published as up. While CLEANING its keys are its own
// again, but the nodes that stood in still hold values that are going stale. Were it masked then,
// those would be read, so in CLEANING_AND_OWED it holds on to its keys and they fail.
//
// A stand-in that itself owes a flush needs no sweep. Every step may safely be done twice, which is
// all that a restart needs.

#pragma once

#include <memory>

#include "server/controllers/controller.h"
#include "server/nodes/node_client.h"

namespace ringd {

// Empties returning nodes.
std::unique_ptr<Controller> MakeEmptyingController(NodeClient& node_client);

// Sweeps their stand-ins.
std::unique_ptr<Controller> MakeSweepingController(NodeClient& node_client);

}  // namespace ringd
