#include "ringctl/import/ketama.h"

#include <numeric>

#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "base/limits.h"

namespace ringd {
namespace {

// Keeps the sum of any list's memory within 64 bits.
constexpr uint64_t kMaxMemory = uint64_t{1} << 42;

absl::Status ReadLine(const std::string& place, absl::string_view line, bool is_ended,
                      Draft& draft) {
  const std::vector<absl::string_view> words =
      absl::StrSplit(line, absl::ByAnyChar(" \t"), absl::SkipEmpty());
  if (words.empty() || words[0][0] == '#') return absl::OkStatus();
  if (words.size() == 1 || words[1][0] == '#') {
    return Refuse(place, Quote(words[0]),
                  " has no memory; a line is an address, a space or a tab, and a number");
  }
  // libketama reads the memory with strtol, and nothing after it.
  const absl::string_view memory = absl::StripPrefix(words[1], "+");
  const absl::string_view digits = memory.substr(0, memory.find_first_not_of("0123456789"));
  RINGD_ASSIGN_OR_RETURN(
      const uint64_t weight,
      ReadNumberAt(place, "memory", digits.empty() ? words[1] : digits, 1, kMaxMemory));
  const absl::string_view rest =
      absl::StripLeadingAsciiWhitespace(line.substr(digits.data() + digits.size() - line.data()));
  if (!rest.empty() && rest[0] != '#') {
    draft.Warn(place, "as in the original, the memory is ", weight, " and ", Quote(rest),
               " does not count");
  }
  if (!is_ended && absl::ascii_isdigit(line.back()) && rest.empty()) {
    draft.Warn(place, "the memory is taken as ", weight,
               ", but libketama itself drops the last digit of a file that ends without a newline");
  }
  draft.servers.push_back({std::string(words[0]), weight, place});
  return absl::OkStatus();
}

// Memory in bytes is past the limit on weights. A common divisor can come out if every share still
// rounds to the same single-precision number.
absl::Status Scale(Draft& draft) {
  uint64_t divisor = 0;
  uint64_t total = 0;
  const Server* largest = nullptr;
  for (const Server& server : draft.servers) {
    divisor = std::gcd(divisor, server.weight);
    total += server.weight;
    if (largest == nullptr || server.weight > largest->weight) largest = &server;
  }
  if (largest == nullptr || largest->weight <= kMaxWeight) return absl::OkStatus();
  const auto share = [](uint64_t part, uint64_t whole) {
    return static_cast<float>(part) / static_cast<float>(whole);
  };
  for (const Server& server : draft.servers) {
    if (server.weight / divisor > kMaxWeight ||
        share(server.weight, total) != share(server.weight / divisor, total / divisor)) {
      return Refuse(largest->place, "memory ", largest->weight, " is past the limit of ",
                    Grouped(kMaxWeight), " on a weight, and no smaller weights give the same ring");
    }
  }
  draft.Warn(largest->place, "the weights are the memory divided by ", Grouped(divisor),
             ", to be within the limit of ", Grouped(kMaxWeight));
  for (Server& server : draft.servers) server.weight /= divisor;
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Draft> ImportKetama(const Source& source) {
  Draft draft{.place = source.At(1)};
  draft.spec.set_name("ketama");
  draft.spec.set_profile("libketama");
  const std::vector<absl::string_view> lines = absl::StrSplit(source.text, '\n');
  for (size_t i = 0; i < lines.size(); ++i) {
    RINGD_RETURN_IF_ERROR(ReadLine(source.At(i + 1), lines[i], i + 1 < lines.size(), draft));
  }
  RINGD_RETURN_IF_ERROR(Scale(draft));
  draft.NameRepeatedServers();
  return draft;
}

}  // namespace ringd
