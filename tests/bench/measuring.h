// What the measuring programs share. Each takes its arguments by position, prints one JSON object
// of figures, and ends at the first thing that goes wrong.

#pragma once

#include <algorithm>
#include <chrono>
#include <cstdlib>
#include <iostream>
#include <map>
#include <random>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/string_view.h"

namespace ringd::bench {

inline void Require(bool holds, absl::string_view complaint) {
  if (holds) return;
  std::cerr << complaint << "\n";
  std::_Exit(1);
}

template <typename T>
T ValueOf(absl::StatusOr<T> result) {
  Require(result.ok(), result.status().message());
  return *std::move(result);
}

inline int Number(absl::string_view argument) {
  int number = 0;
  Require(absl::SimpleAtoi(argument, &number) && number >= 0, "an argument is not a whole number");
  return number;
}

// Seconds since some fixed moment.
inline double Now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

// The same in every run, so that runs can be compared.
inline std::mt19937 SeededRandom(int seed) { return std::mt19937(seed); }

// Distinct keys of 20 to 24 bytes, in no order of length.
inline std::vector<std::string> MakeKeys(int count) {
  std::mt19937 random = SeededRandom(count);
  std::vector<std::string> keys(count);
  for (int i = 0; i < count; ++i) {
    keys[i] = absl::StrFormat("user:%0*d:profile", 7 + static_cast<int>(random() % 5), i);
  }
  return keys;
}

inline double Quantile(std::vector<double>& samples, double share) {
  Require(!samples.empty(), "nothing was measured");
  const auto place = samples.begin() + static_cast<ptrdiff_t>(share * (samples.size() - 1));
  std::nth_element(samples.begin(), place, samples.end());
  return *place;
}

inline void PrintFigures(const std::map<std::string, double>& figures) {
  const auto format = [](std::string* out, const auto& figure) {
    absl::StrAppendFormat(out, R"("%s": %.9g)", figure.first, figure.second);
  };
  std::cout << "{" << absl::StrJoin(figures, ", ", format) << "}\n" << std::flush;
}

}  // namespace ringd::bench
