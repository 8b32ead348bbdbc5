#include "proxy/memcached/retrieval.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "net/memcached.h"
#include "net/memcached_handover.h"

namespace ringd::proxy::memcached {
namespace {

namespace wire = ::ringd::memcached;

// A node hangs up on a long line of `gat`, so that goes in several.
constexpr size_t kMaxTouchingLine = 700;
// What is kept of each key beside its bytes.
constexpr size_t kBytesPerRetrievedKey = 48;

class Retrieval final : public Split {
 public:
  struct Part {
    // Each key has one space before it.
    std::string line;
    // The place in the spread of its node.
    uint32_t node = 0;
    // By key, empty for a miss.
    std::vector<absl::string_view> items;
    uint32_t keys = 0;
    uint32_t merged = 0;
  };

  // `start` is the length of each line before its keys.
  Retrieval(Context& context, std::vector<Part> parts, size_t start, Dispatcher::Spread& spread,
            size_t bytes)
      : Split(context, parts.size(), bytes + spread.part_of_key.size() * kBytesPerRetrievedKey),
        parts_(std::move(parts)),
        start_(start),
        part_of_key_(std::move(spread.part_of_key)),
        classes_(std::move(spread.classes)) {}

  const Part& part(size_t number) const { return parts_[number]; }

 private:
  // A node gives the items that it has in the order asked. This lines them up with the keys.
  void Count(uint32_t number, absl::string_view reply, CommandStats& node) override {
    Part& part = parts_[number];
    part.items.reserve(part.keys);
    absl::string_view keys = absl::string_view(part.line).substr(start_);
    while (const std::optional<wire::Item> item = wire::TakeItem(reply)) {
      for (bool is_its = false; !is_its && part.items.size() < part.keys;) {
        const absl::string_view key =
            keys.substr(1, std::min(keys.find(' ', 1), keys.size() - 2) - 1);
        keys.remove_prefix(key.size() + 1);
        is_its = key == item->key;
        const bool is_hit = is_its && item->flags != wire::kPlaceholderFlags;
        part.items.push_back(is_hit ? item->whole : "");
        node.hits += is_hit;
        node.misses -= is_hit;
      }
    }
    node.misses += part.keys;
    part.items.resize(part.keys);
  }

  KeptReply Combine() override {
    if (const KeptReply* const error = FirstError()) return *error;
    std::string merged;
    merged.reserve(reply_bytes_);
    for (size_t key = 0; key < part_of_key_.size(); ++key) {
      Part& part = parts_[part_of_key_[key]];
      const absl::string_view item = part.items[part.merged++];
      context_.counts.classes[classes_[key]].AddRead(item.empty() ? Found::kMiss : Found::kHit);
      merged.append(item.data(), item.size());
    }
    absl::StrAppend(&merged, wire::kEnd);
    return KeptReply(std::move(merged));
  }

  std::vector<Part> parts_;
  const size_t start_;
  const std::vector<uint32_t> part_of_key_;
  const std::vector<KeyClasses::Number> classes_;
};

}  // namespace

void SendRetrieval(Dispatcher& client, const Request& request) {
  Dispatcher::Spread spread = client.SpreadOf(request.keys);
  ReplyQueue::Request& awaited = client.replies().Await(Access::kOther, request.keys[0],
                                                        spread.prefix, request.encoded.size());
  if (!spread.failure.empty())
    return awaited.OnOwnReply(client.context().protocol.Failure(spread.failure).view());
  const bool touches = request.command->form == Form::kTouchingRetrieval;
  if (touches) client.MarkWrites(request.keys, awaited.writes);

  const std::string start = touches ? absl::StrCat(request.words[0], " ", request.words[1])
                                    : std::string(request.words[0]);
  std::vector<Retrieval::Part> parts;
  parts.reserve(spread.parts.size());
  const auto add_part = [&](uint32_t node) {
    Retrieval::Part& part = parts.emplace_back(Retrieval::Part{.node = node});
    part.line.reserve(std::min(2 * request.encoded.size() / spread.parts.size(), kKiB));
    part.line = start;
    return parts.size() - 1;
  };
  // By node, the part that its next key goes in.
  std::vector<uint32_t> open(spread.parts.size());
  for (uint32_t node = 0; node < open.size(); ++node) open[node] = add_part(node);
  for (size_t key = 0; key < request.keys.size(); ++key) {
    const uint32_t node = spread.part_of_key[key];
    if (touches && parts[open[node]].line.size() > kMaxTouchingLine) open[node] = add_part(node);
    Retrieval::Part& part = parts[spread.part_of_key[key] = open[node]];
    part.line.append(1, ' ').append(request.keys[key].data(), request.keys[key].size());
    ++part.keys;
  }
  for (Retrieval::Part& part : parts) part.line += "\r\n";

  const size_t count = parts.size();
  auto split = std::make_unique<Retrieval>(client.context(), std::move(parts), start.size(), spread,
                                           request.encoded.size());
  const Retrieval& retrieval = *split;
  awaited.split = std::move(split);
  for (size_t number = 0; number < count; ++number) {
    const Retrieval::Part& part = retrieval.part(number);
    const auto [pool, rings] = spread.parts[part.node];
    client.UpstreamOf(*pool).Send({part.line, rings}, awaited, number);
  }
}

}  // namespace ringd::proxy::memcached
