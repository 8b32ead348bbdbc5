// One scrape's worth of metrics, collected and then written in Prometheus's text format.

#pragma once

#include <prometheus/histogram.h>
#include <prometheus/metric_family.h>

#include <map>
#include <string>
#include <vector>

namespace ringd {

inline constexpr auto kCounter = prometheus::MetricType::Counter;
inline constexpr auto kGauge = prometheus::MetricType::Gauge;
inline constexpr auto kHistogram = prometheus::MetricType::Histogram;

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
  // A sample takes ten times the room of its text, so samples are written a few at a time.
  struct Family {
    void WriteSamples();

    // Holds one family, with the samples that are not yet in `pieces`.
    std::vector<prometheus::MetricFamily> unwritten;
    std::vector<std::string> pieces;
  };

  void Append(const Metric& metric, Labels labels, prometheus::ClientMetric sample);

  std::vector<Family> families_;
  std::map<const Metric*, size_t> places_;
};

}  // namespace ringd
