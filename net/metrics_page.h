// One scrape's worth of metrics, collected and then written in Prometheus's text format.

#pragma once

#include <prometheus/histogram.h>
#include <prometheus/metric_family.h>

#include <map>
#include <string>
#include <vector>

namespace ringd {

struct Metric {
  const char* name;
  prometheus::MetricType type;
  const char* help;
};

class MetricsPage {
 public:
  using Labels = std::vector<prometheus::ClientMetric::Label>;

  // A counter or a gauge.
  void Add(const Metric& metric, Labels labels, double value);

  // Left out while it is empty, since a histogram is many series.
  void Add(const Metric& metric, Labels labels, const prometheus::Histogram& histogram);

  std::string Text() &&;

 private:
  void Append(const Metric& metric, Labels labels, prometheus::ClientMetric sample);

  std::vector<prometheus::MetricFamily> families_;
  std::map<const Metric*, size_t> places_;
};

}  // namespace ringd
