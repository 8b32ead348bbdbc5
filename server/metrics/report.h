// The metrics of the rings and of the server; docs/reference/metrics.md lists them.

#pragma once

#include "net/metrics_page.h"
#include "server/cluster/stalls.h"
#include "server/registry/registry.h"
#include "server/watch/subscribers.h"

namespace ringd {

void ReportMetrics(const Registry& registry, const Subscribers& subscribers, MetricsPage& page);

void ReportStalls(const Stalls::ByRing& stalls, MetricsPage& page);

}  // namespace ringd
