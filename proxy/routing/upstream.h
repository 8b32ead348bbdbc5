// One pipelined connection to a node, which many clients share.
//
// Requests are answered in the order sent, so a queue says whose each reply is. When the connection
// fails, every request in the queue gets an error and none is sent again, since the node may have
// carried it out. For a pause after that, requests fail at once and the node is not dialled.

#pragma once

#include <deque>
#include <string>

#include "net/resp.h"
#include "proxy/io/socket.h"
#include "proxy/routing/settings.h"
#include "proxy/stats/stats.h"

namespace ringd::proxy {

// Gets exactly one reply for each request, and must live until it has.
class ReplyHandler {
 public:
  // `node` is for what only the handler can count.
  virtual void OnReply(uint32_t part, absl::string_view reply, CommandStats& node) = 0;

 protected:
  ~ReplyHandler() = default;
};

class Upstream final : private Socket::Owner, private DeferredTask {
 public:
  // What the connections to one node share.
  struct Target {
    std::string name;
    std::string address;
    CommandStats stats;
    // The error for requests before `dial_after`.
    std::string refusal;
    uint64_t dial_after = 0;
    uint64_t pause = 0;
  };

  Upstream(EventLoop& loop, const Settings& settings, Target& target, int protocol);

  // `bytes` holds `commands` of them, and the handler gets the reply to the last. That may happen
  // before this returns.
  void Send(absl::string_view bytes, uint32_t commands, ReplyHandler& handler, uint32_t part);

  void CheckTimeout();
  bool is_idle() const { return pending_.empty() && !is_scheduled(); }

 private:
  struct Pending {
    // Null for the greeting.
    ReplyHandler* handler;
    uint32_t part;
    uint32_t replies_left;
    size_t bytes;
    uint64_t sent_at;
  };

  size_t OnInput(absl::string_view bytes) override;
  void OnWritable() override { loop_.Schedule(*this); }
  void OnEnd(int error) override;
  void RunDeferred() override;

  void Greet();
  void Deliver(const Pending& pending, absl::string_view reply);
  void Fail(absl::string_view cause);

  EventLoop& loop_;
  const Settings& settings_;
  Target& target_;
  const int protocol_;
  Socket socket_;
  resp::ReplyScanner scanner_;
  std::deque<Pending> pending_;
  uint64_t heard_at_ = 0;
};

}  // namespace ringd::proxy
