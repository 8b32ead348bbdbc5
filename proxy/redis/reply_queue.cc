#include "proxy/redis/reply_queue.h"

#include <algorithm>

namespace ringd::proxy {

void ReplyQueue::Request::OnReply(uint32_t part, absl::string_view reply, CommandStats& node) {
  if (routing_ == RoutingKind::kRead) node.AddRead(reply);
  if (routing_ == RoutingKind::kGather) {
    for (const absl::string_view value :
         resp::ElementsOf(reply).value_or(std::vector<absl::string_view>())) {
      node.AddRead(value);
    }
  }
  if (split == nullptr) return queue_.Finish(*this, reply);
  if (!split->Take(part, reply)) return;
  const std::string merged = std::exchange(split, nullptr)->Merge();
  queue_.Finish(*this, merged);
}

void ReplyQueue::Request::Count(absl::string_view reply) {
  KeyCounts& counts = queue_.context_.counts;
  CommandStats& stats = counts.classes[class_];
  stats.AddCommand(bytes_, reply, queue_.context_.loop.now() - started_);
  if (routing_ == RoutingKind::kRead) stats.AddRead(reply);
  if (routing_ == RoutingKind::kRead || routing_ == RoutingKind::kWrite) {
    counts.largest.Add(text_, std::max(bytes_, resp::IsError(reply) ? 0 : reply.size()));
  } else if (routing_ == RoutingKind::kGather) {
    const auto values = resp::ElementsOf(reply).value_or(std::vector<absl::string_view>());
    for (size_t i = 0; i < std::min(values.size(), classes.size()); ++i) {
      counts.classes[classes[i]].AddRead(values[i]);
    }
  }
}

void ReplyQueue::Add(absl::string_view reply) {
  if (requests_.empty()) {
    output_.append(reply.data(), reply.size());
    return;
  }
  Request& request = requests_.emplace_back(*this);
  request.is_done_ = true;
  request.text_.assign(reply.data(), reply.size());
  held_bytes_ += reply.size();
}

ReplyQueue::Request& ReplyQueue::Await(RoutingKind routing, absl::string_view key,
                                       absl::string_view prefix, size_t request_bytes) {
  Request& request = requests_.emplace_back(*this);
  request.routing_ = routing;
  request.class_ = context_.classes.Of(key, prefix);
  request.bytes_ = request_bytes;
  request.started_ = context_.loop.now();
  request.text_.assign(key.data(), std::min(key.size(), HotKeys::kMaxKeyLength));
  held_bytes_ += request_bytes;
  return request;
}

void ReplyQueue::Finish(Request& request, absl::string_view reply) {
  request.Count(reply);
  held_bytes_ -= request.bytes_;
  window_ = std::min(window_ + 1, kMaxWindow);
  if (window_ * reply.size() > 4 * kBudget)
    window_ = std::max<size_t>(4 * kBudget / reply.size(), 1);

  if (&request != &requests_.front()) {
    request.is_done_ = true;
    request.text_.assign(reply.data(), reply.size());
    held_bytes_ += reply.size();
    return;
  }
  output_.append(reply.data(), reply.size());
  for (requests_.pop_front(); !requests_.empty() && requests_.front().is_done_;
       requests_.pop_front()) {
    output_ += requests_.front().text_;
    held_bytes_ -= requests_.front().text_.size();
  }
  context_.loop.Schedule(session_);
}

}  // namespace ringd::proxy
