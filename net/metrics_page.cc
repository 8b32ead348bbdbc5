#include "net/metrics_page.h"

#include <prometheus/text_serializer.h>

namespace ringd {

void MetricsPage::Add(const Metric& metric, Labels labels, double value) {
  prometheus::ClientMetric sample;
  sample.counter.value = value;
  sample.gauge.value = value;
  Append(metric, std::move(labels), std::move(sample));
}

void MetricsPage::Add(const Metric& metric, Labels labels, const prometheus::Histogram& histogram) {
  prometheus::ClientMetric sample = histogram.Collect();
  if (sample.histogram.sample_count > 0) Append(metric, std::move(labels), std::move(sample));
}

void MetricsPage::Append(const Metric& metric, Labels labels, prometheus::ClientMetric sample) {
  const auto [place, is_new] = places_.try_emplace(&metric, families_.size());
  if (is_new) families_.push_back({metric.name, metric.help, metric.type});
  sample.label = std::move(labels);
  families_[place->second].metric.push_back(std::move(sample));
}

std::string MetricsPage::Text() && { return prometheus::TextSerializer().Serialize(families_); }

}  // namespace ringd
