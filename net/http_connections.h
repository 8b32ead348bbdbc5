// Bounds the connections of an HTTP server, which libevent 2.1 does not. Only for its event thread.
//
// To refuse the newest would let idle or slow clients shut out a probe. So the one that is cut off
// is whichever has gone longest without a whole request, unless it is owed an answer.
//
// libevent also holds a whole request before anyone can ask who sent it. When unfinished requests
// come to too many bytes together, the largest is cut off. So is a connection whose unread answer
// has lost its place in a TransferBudget.

#pragma once

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/event.h>
#include <event2/http.h>

#include <cstdint>
#include <map>
#include <memory>
#include <vector>

#include "base/transfer_budget.h"

namespace ringd {

class HttpConnections {
 public:
  // It must outlive the connections.
  HttpConnections(event_base* base, size_t max, size_t max_unfinished_bytes);
  ~HttpConnections();

  // For a stream that libevent is about to make into a connection.
  void Expect(bufferevent* stream);

  // Says that a whole request has come, or has been answered.
  void SetOwed(evhttp_connection* connection, bool is_owed);

  // Keeps `answer` told of the client's progress in reading it, for as long as it exists.
  void SetAnswer(evhttp_connection* connection,
                 const std::shared_ptr<TransferBudget::Transfer>& answer);

  // From any thread: says that some answer has been cut off, so that its connection follows.
  void NoteCutOff() { event_active(sweep_.get(), 0, 0); }

 private:
  struct State {
    HttpConnections* all = nullptr;
    evbuffer_cb_entry* on_bytes = nullptr;
    evbuffer_cb_entry* on_sent = nullptr;
    std::weak_ptr<TransferBudget::Transfer> answer;
    uint64_t last_turn = 0;
    bool is_owed = false;
    size_t unfinished_bytes = 0;
  };
  using Open = std::map<evhttp_connection*, State>;

  void AdoptExpected();
  void Adopt(evhttp_connection* connection, bufferevent* stream);
  void NoteBytes(State& state, size_t count);
  void Sweep();
  void CutOff(Open::iterator connection);
  void Forget(Open::iterator connection);

  const size_t max_connections_;
  const size_t max_unfinished_bytes_;
  const std::unique_ptr<event, void (*)(event*)> adopt_;
  const std::unique_ptr<event, void (*)(event*)> sweep_;
  std::vector<bufferevent*> expected_;
  Open open_;
  size_t unfinished_bytes_ = 0;
  uint64_t turn_ = 0;
};

}  // namespace ringd
