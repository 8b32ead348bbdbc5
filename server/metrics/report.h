// The metrics of the rings and of the server; docs/reference/metrics.md lists them.

#pragma once

#include "runtime/metrics_page.h"
#include "server/registry.h"
#include "server/subscribers.h"

namespace ringd {

void ReportMetrics(const Registry& registry, const Subscribers& subscribers, MetricsPage& page);

}  // namespace ringd
