// Takes the steps that level a migrated ring. After a restart the next step waits a whole interval.

#pragma once

#include <memory>

#include "server/controllers/controller.h"

namespace ringd {

std::unique_ptr<Controller> MakeLevellingController();

}  // namespace ringd
