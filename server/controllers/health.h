// Has a ring's nodes probed, and publishes the verdicts as far as the ring allows.

#pragma once

#include <memory>

#include "server/controllers/duty.h"
#include "server/nodes/fleet.h"

namespace ringd {

std::unique_ptr<Duty> MakeHealthDuty(Fleet& fleet);

}  // namespace ringd
