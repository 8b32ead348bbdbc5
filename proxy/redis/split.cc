#include "proxy/redis/split.h"

#include <algorithm>

#include "absl/strings/str_cat.h"

namespace ringd::proxy {
namespace {

std::string MismatchedReply() { return resp::Error("ERR a node's reply does not fit the command"); }

}  // namespace

Split::Split(const Command& command, std::vector<uint32_t> parts)
    : Split(command, *std::max_element(parts.begin(), parts.end()) + size_t{1}) {
  parts_ = std::move(parts);
}

std::vector<std::string> Split::Requests(Words words) const {
  std::vector<std::vector<absl::string_view>> commands(replies_.size(), {words[0]});
  for (size_t word = 1; word < words.size(); ++word) {
    commands[parts_[(word - 1) / command_.step]].push_back(words[word]);
  }
  std::vector<std::string> requests(commands.size());
  std::transform(commands.begin(), commands.end(), requests.begin(), resp::Encode);
  return requests;
}

bool Split::Take(uint32_t part, absl::string_view reply) {
  replies_[part] = std::string(reply);
  return --missing_ == 0;
}

std::string Split::Merge() const {
  const auto failed = std::find_if(replies_.begin(), replies_.end(), resp::IsError);
  if (failed != replies_.end()) return *failed;
  if (command_.routing == RoutingKind::kGather) return Gather();
  if (command_.routing == RoutingKind::kSum) return Sum();
  return replies_[0][0] == '*' ? TrueOnAll() : replies_[0];
}

std::string Split::Gather() const {
  std::vector<std::vector<absl::string_view>> values;
  values.reserve(replies_.size());
  for (const std::string& reply : replies_)
    values.push_back(resp::ElementsOf(reply).value_or(std::vector<absl::string_view>()));
  std::vector<size_t> taken(values.size());
  std::string merged = resp::AggregateHeader('*', parts_.size());
  for (const uint32_t part : parts_) {
    if (taken[part] == values[part].size()) return MismatchedReply();
    absl::StrAppend(&merged, values[part][taken[part]++]);
  }
  return merged;
}

std::string Split::Sum() const {
  uint64_t sum = 0;
  for (const std::string& reply : replies_) {
    const std::optional<int64_t> count = resp::IntegerOf(reply);
    if (!count) return MismatchedReply();
    sum += *count;
  }
  return resp::Integer(static_cast<int64_t>(sum));
}

// For SCRIPT EXISTS: a script counts only if every node has it.
std::string Split::TrueOnAll() const {
  std::vector<absl::string_view> all =
      resp::ElementsOf(replies_[0]).value_or(std::vector<absl::string_view>());
  for (const std::string& reply : replies_) {
    const auto flags = resp::ElementsOf(reply);
    if (!flags || flags->size() != all.size()) return MismatchedReply();
    for (size_t i = 0; i < all.size(); ++i) {
      if (resp::IntegerOf((*flags)[i]) == 0) all[i] = (*flags)[i];
    }
  }
  std::string merged = resp::AggregateHeader('*', all.size());
  for (const absl::string_view flag : all) absl::StrAppend(&merged, flag);
  return merged;
}

}  // namespace ringd::proxy
