// The proxy's HTTP pages, from the threads' counts. docs/guides/proxy.md describes them.

#pragma once

#include <map>
#include <string>
#include <vector>

#include "client/cpp/view.h"
#include "proxy/stats/stats.h"

namespace ringd::proxy {

// What belongs to no one thread.
struct ProcessStats {
  absl::Duration staleness;
  size_t buffer_bytes = 0;
  // By ring.
  std::map<std::string, bool> is_fenced;
};

std::string ReportMetrics(const std::string& name, const View& view, const ProcessStats& process,
                          const KeyClasses& classes, const std::vector<ThreadStats>& threads);

// The hottest and the largest keys, as JSON.
std::string ReportKeys(const std::vector<ThreadStats>& threads);

}  // namespace ringd::proxy
