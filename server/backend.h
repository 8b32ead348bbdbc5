// What the API's handlers work on. It all outlives them.

#pragma once

#include "server/leader/leases.h"
#include "server/registry.h"
#include "server/subscribers.h"

namespace ringd {

struct Backend {
  Registry& registry;
  Subscribers& subscribers;
  Renewals& renewals;
};

}  // namespace ringd
