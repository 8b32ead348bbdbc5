// The proxy's HTTP pages, from the threads' counts. docs/guides/proxy.md describes them.

#pragma once

#include <string>
#include <vector>

#include "client/cpp/view.h"
#include "proxy/stats/stats.h"

namespace ringd::proxy {

std::string ReportMetrics(const std::string& name, const View& view, absl::Duration staleness,
                          const KeyClasses& classes, const std::vector<ThreadStats>& threads);

// The hottest and the largest keys, as JSON.
std::string ReportKeys(const std::vector<ThreadStats>& threads);

}  // namespace ringd::proxy
