// Every kind of automatic work.

#pragma once

#include <memory>
#include <vector>

#include "server/controllers/flush.h"
#include "server/controllers/health.h"
#include "server/controllers/leases.h"
#include "server/controllers/levelling.h"
#include "server/controllers/ramps.h"

namespace ringd {

// For one ring, the most urgent first.
inline std::vector<std::unique_ptr<Duty>> AllDuties(Fleet& fleet, Renewals& renewals,
                                                    const Clock& clock) {
  std::vector<std::unique_ptr<Duty>> duties;
  duties.push_back(MakeHealthDuty(fleet));
  duties.push_back(MakeLeaseDuty(renewals, clock));
  duties.push_back(MakeEmptyingDuty(fleet));
  duties.push_back(MakeSweepingDuty(fleet));
  duties.push_back(MakeRampDuty());
  duties.push_back(MakeLevellingDuty());
  return duties;
}

}  // namespace ringd
