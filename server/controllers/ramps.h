// Takes the steps of ramps. After a restart the next step waits a whole interval.

#pragma once

#include <memory>

#include "server/controllers/controller.h"

namespace ringd {

std::unique_ptr<Controller> MakeRampController();

}  // namespace ringd
