#include "proxy/redis/split.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "proxy/routing/no_room.h"

namespace ringd::proxy {
namespace {

// What a command in flight keeps of each key: its part and its class.
constexpr size_t kBytesPerKey = 16;

std::string MismatchedReply() { return resp::Error("ERR a node's reply does not fit the command"); }

}  // namespace

Split::Split(const Command& command, std::vector<uint32_t> parts, ThreadBudget& budget)
    : Split(command, *std::max_element(parts.begin(), parts.end()) + size_t{1}, budget) {
  parts_ = std::move(parts);
  charge_.Set(parts_.size() * kBytesPerKey);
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
  if (!charge_.TrySet(charge_.bytes() + reply.size())) reply = kNoRoomForReply;
  reply_bytes_ += reply.size();
  replies_[part] = std::string(reply);
  return --missing_ == 0;
}

absl::string_view Split::Merge() {
  const auto failed = std::find_if(replies_.begin(), replies_.end(), resp::IsError);
  if (failed != replies_.end()) return *failed;
  if (!charge_.TrySet(charge_.bytes() + reply_bytes_)) return kNoRoomForReply;
  merged_ = Combine();
  replies_.clear();
  charge_.Set(merged_.size());
  return merged_;
}

std::string Split::Combine() const {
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
  merged.reserve(merged.size() + reply_bytes_);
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
