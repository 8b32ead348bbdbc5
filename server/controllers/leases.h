// Ends the leases that are not renewed, and in time removes their nodes.
//
// Renewals are not stored. A leader that first sees a lease, as after a restart, grants it a full
// term, and time during which the leader did not run, or could not hear from every ringd replica,
// counts against nobody.

#pragma once

#include <memory>

#include "base/clock.h"
#include "server/cluster/renewals.h"
#include "server/controllers/controller.h"

namespace ringd {

std::unique_ptr<Controller> MakeLeaseController(Renewals& renewals, const Clock& clock);

}  // namespace ringd
