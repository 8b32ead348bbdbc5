#include "net/metrics_page.h"

#include <prometheus/text_serializer.h>

#include <utility>

namespace ringd {
namespace {

constexpr size_t kSamplesInAPiece = 256;

}  // namespace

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
  if (is_new) families_.emplace_back().unwritten.push_back({metric.name, metric.help, metric.type});
  sample.label = std::move(labels);
  Family& family = families_[place->second];
  family.unwritten[0].metric.push_back(std::move(sample));
  if (family.unwritten[0].metric.size() == kSamplesInAPiece) family.WriteSamples();
}

void MetricsPage::Family::WriteSamples() {
  const prometheus::TextSerializer serializer;
  std::string text = serializer.Serialize(unwritten);
  unwritten[0].metric.clear();
  // Only the first piece keeps the family's heading.
  if (!pieces.empty()) text.erase(0, serializer.Serialize(unwritten).size());
  pieces.push_back(std::move(text));
}

std::string MetricsPage::Text() && {
  size_t size = 0;
  for (Family& family : families_) {
    family.WriteSamples();
    for (const std::string& piece : family.pieces) size += piece.size();
  }
  std::string text;
  text.reserve(size);
  for (Family& family : families_) {
    for (const std::string& piece : std::exchange(family.pieces, {})) text += piece;
  }
  return text;
}

}  // namespace ringd
