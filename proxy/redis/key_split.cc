#include "proxy/redis/key_split.h"

#include <algorithm>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"

namespace ringd::proxy::redis {
namespace {

// What a command in flight keeps of each key: its part and its class.
constexpr size_t kBytesPerSplitKey = 16;

// Takes one of MGET's values, whole, off the front. Empty if something else comes next.
absl::string_view TakeValue(absl::string_view& rest) {
  const absl::string_view before = rest;
  if (!resp::TakeBulk(rest))
    rest.remove_prefix(absl::StartsWith(rest, "$-1\r\n") ? 5
                       : absl::StartsWith(rest, "_\r\n") ? 3
                                                         : 0);
  return before.substr(0, before.size() - rest.size());
}

bool IsHit(absl::string_view value) { return value[0] == '$' && value[1] != '-'; }

// Calls `visit(key, value)` for each.
template <typename Visit>
std::optional<std::string> Gather(absl::Span<const uint32_t> part_of_key,
                                  std::vector<absl::string_view> replies, const Visit& visit) {
  std::string merged = resp::AggregateHeader('*', part_of_key.size());
  size_t bytes = merged.size();
  for (absl::string_view& reply : replies) {
    resp::TakeArraySize(reply);
    bytes += reply.size();
  }
  merged.reserve(bytes);
  for (size_t key = 0; key < part_of_key.size(); ++key) {
    const absl::string_view value = TakeValue(replies[part_of_key[key]]);
    if (value.empty()) return std::nullopt;
    visit(key, value);
    merged.append(value.data(), value.size());
  }
  return merged;
}

}  // namespace

std::vector<std::string> SplitByKey(const Command& command, Words words,
                                    absl::Span<const uint32_t> part_of_key, size_t parts) {
  // Each key's words are together in the request, from the mark before the first one's length.
  const auto words_of = [&](size_t key) {
    const absl::string_view before = words[key * command.step];
    const absl::string_view last = words[(key + 1) * command.step];
    const char* const start = before.data() + before.size() + 2;
    return absl::string_view(start, last.data() + last.size() + 2 - start);
  };
  std::vector<std::pair<size_t, size_t>> counts(parts);
  for (size_t key = 0; key < part_of_key.size(); ++key) {
    counts[part_of_key[key]].first += command.step;
    counts[part_of_key[key]].second += words_of(key).size();
  }
  constexpr size_t kMaxHeaderBytes = 48;
  std::vector<std::string> requests(parts);
  for (size_t part = 0; part < parts; ++part) {
    const auto [count, bytes] = counts[part];
    if (count == 0) continue;
    requests[part].reserve(kMaxHeaderBytes + bytes);
    absl::StrAppend(&requests[part], "*", count + 1, "\r\n$", words[0].size(), "\r\n", words[0],
                    "\r\n");
  }
  for (size_t key = 0; key < part_of_key.size(); ++key) {
    const absl::string_view bytes = words_of(key);
    requests[part_of_key[key]].append(bytes.data(), bytes.size());
  }
  return requests;
}

std::optional<std::string> MergeByKey(const Command& command,
                                      absl::Span<const uint32_t> part_of_key,
                                      std::vector<absl::string_view> replies) {
  if (command.routing == RoutingKind::kGather)
    return Gather(part_of_key, std::move(replies), [](size_t, absl::string_view) {});
  if (command.routing != RoutingKind::kSum) return std::string(replies[part_of_key[0]]);
  uint64_t sum = 0;
  for (const absl::string_view reply : replies) {
    const std::optional<int64_t> count = reply.empty() ? 0 : resp::IntegerOf(reply);
    if (!count) return std::nullopt;
    sum += *count;
  }
  return resp::Integer(static_cast<int64_t>(sum));
}

KeySplit::KeySplit(Context& context, const Command& command, size_t parts,
                   std::vector<uint32_t> part_of_key, std::vector<KeyClasses::Number> classes)
    : Split(context, parts, part_of_key.size() * kBytesPerSplitKey),
      command_(command),
      part_of_key_(std::move(part_of_key)),
      classes_(std::move(classes)) {}

void KeySplit::Count(uint32_t /*part*/, absl::string_view reply, CommandStats& node) {
  if (command_.routing != RoutingKind::kGather || !resp::TakeArraySize(reply)) return;
  for (absl::string_view value; !(value = TakeValue(reply)).empty();)
    node.AddRead(IsHit(value) ? Found::kHit : Found::kMiss);
}

KeptReply KeySplit::Combine() {
  if (const KeptReply* const error = FirstError()) return *error;
  std::vector<absl::string_view> replies(replies_.size());
  std::ranges::transform(replies_, replies.begin(), &KeptReply::bytes);
  const auto count = [this](size_t key, absl::string_view value) {
    context_.counts.classes[classes_[key]].AddRead(IsHit(value) ? Found::kHit : Found::kMiss);
  };
  std::optional<std::string> merged = command_.routing == RoutingKind::kGather
                                          ? Gather(part_of_key_, std::move(replies), count)
                                          : MergeByKey(command_, part_of_key_, std::move(replies));
  return merged ? KeptReply(*std::move(merged)) : Mismatch();
}

}  // namespace ringd::proxy::redis
