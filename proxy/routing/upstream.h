// One pipelined connection to a node, which many clients share.
//
// Requests are answered in the order sent, so a queue says whose each reply is. When the connection
// fails, every request in the queue gets an error and none is sent again, since the node may have
// carried it out. For a pause after that, requests fail at once and the node is not dialled.
//
// If the node's rings have fences, the connection is named after them and then reads the node's.
// Requests wait until that check has been answered. Each is judged by the numbers that it was
// routed by, even if the view has caught up since, because its key may no longer belong here.

#pragma once

#include <deque>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "net/resp.h"
#include "proxy/io/socket.h"
#include "proxy/routing/fences.h"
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
    // Of those of its rings that have one.
    std::vector<RingFence> fences;
    CommandStats stats;
    // The error for requests before `dial_after`.
    std::string refusal;
    uint64_t dial_after = 0;
    uint64_t pause = 0;
  };

  Upstream(EventLoop& loop, const Settings& settings, Fences& fences, Target& target, int protocol);

  // `bytes` holds `commands` of them, whose keys are in `rings`. The handler gets the reply to the
  // last. That may happen before this returns.
  void Send(absl::string_view bytes, uint32_t commands, RingSet rings, ReplyHandler& handler,
            uint32_t part);

  // Names the connection after the target's new fences, behind all that it has been given. It also
  // reads them if a ring `is_new` among them.
  void Rename(bool is_new);

  void CheckTimeout();
  // The proxy's own commands do not count.
  bool is_idle() const { return requests_ == 0 && !is_scheduled(); }

 private:
  enum class Purpose : uint8_t { kRequest, kLogin, kName, kFence };

  struct Pending {
    Purpose purpose = Purpose::kRequest;
    // Null but for a request.
    ReplyHandler* handler = nullptr;
    uint32_t part = 0;
    uint32_t replies_left = 1;
    RingSet rings = 0;
    size_t bytes = 0;
    uint64_t sent_at = 0;
  };

  struct WaitingRequest {
    Pending pending;
    Buffer bytes;
  };

  size_t OnInput(absl::string_view bytes) override;
  void OnInputTooLarge() override { is_skipping_ = true; }
  void OnWritable() override { loop_.Schedule(*this); }
  void OnEnd(int error) override;
  void RunDeferred() override;

  bool is_started() const { return socket_.is_open() || !pending_.empty(); }

  // Starts a connection if there is none, and writes the request or has it wait.
  void Submit(const Pending& pending, absl::string_view bytes);
  void Write(const Pending& pending, absl::string_view bytes);
  void Say(Purpose purpose, resp::Words words);
  void Greet();
  void SayName(const std::vector<RingFence>& fences);
  // No other check may be under way.
  void StartCheck(std::vector<RingFence> fences);
  // Takes the reply to one of the proxy's own commands, and may fail the connection.
  void OnOwnReply(Purpose purpose, absl::string_view reply);
  // Writes or refuses what has waited, as far as the next check.
  void Release();

  void Deliver(const Pending& pending, absl::string_view reply);
  void Close();
  // Moves the requests to a new connection. `unwritten_from_` must be set.
  void Redial();
  // Reads the fences on a new connection, with no request waiting. If ringd killed the last one,
  // that stops the proxy from using the nodes that ringd cannot reach, too.
  void Recheck();
  void Fail(absl::string_view cause);

  EventLoop& loop_;
  const Settings& settings_;
  Fences& fences_;
  Target& target_;
  const int protocol_;
  Socket socket_;
  resp::ReplyScanner scanner_;
  // Whether the reply that is coming in is thrown away, for want of room.
  bool is_skipping_ = false;
  uint64_t recheck_after_ = 0;
  // What has been given to the socket.
  std::deque<Pending> pending_;
  // The fences of the last check, and how many of them have yet to be read.
  std::vector<RingFence> checked_;
  size_t reads_due_ = 0;
  // What is behind that check: requests, and the fences of later checks.
  std::deque<std::variant<WaitingRequest, std::vector<RingFence>>> waiting_;
  // Those that have yet to get their reply.
  size_t requests_ = 0;
  // Where the requests start in the socket's output, if none of them has left it.
  std::optional<size_t> unwritten_from_;
  uint64_t heard_at_ = 0;
};

}  // namespace ringd::proxy
