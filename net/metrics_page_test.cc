#include "net/metrics_page.h"

#include "absl/strings/str_cat.h"
#include "gtest/gtest.h"

namespace ringd {
namespace {

TEST(MetricsPage, KeepsEachFamilyTogetherUnderOneHeading) {
  constexpr Metric kA = {"a", prometheus::MetricType::Gauge, "First."};
  constexpr Metric kB = {"b", prometheus::MetricType::Counter, "Second."};
  for (const int count : {1, 256, 1000}) {
    MetricsPage page;
    std::string a = "# HELP a First.\n# TYPE a gauge\n";
    std::string b = "# HELP b Second.\n# TYPE b counter\n";
    for (int i = 0; i < count; ++i) {
      page.Add(kA, {{"n", absl::StrCat(i)}}, 1);
      page.Add(kB, {{"n", absl::StrCat(i)}}, 2);
      absl::StrAppend(&a, "a{n=\"", i, "\"} 1\n");
      absl::StrAppend(&b, "b{n=\"", i, "\"} 2\n");
    }
    EXPECT_EQ(std::move(page).Text(), a + b);
  }
}

}  // namespace
}  // namespace ringd
