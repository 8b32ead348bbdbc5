// Bounds the connections of an HTTP server, which libevent 2.1 does not. Only for its event thread.
//
// To refuse the newest would let idle or slow clients shut out a probe. So the one that is cut off
// is whichever has gone longest without a whole request, unless it is owed an answer.

#pragma once

#include <event2/bufferevent.h>
#include <event2/event.h>
#include <event2/http.h>

#include <cstdint>
#include <map>
#include <memory>
#include <vector>

namespace ringd {

class HttpConnections {
 public:
  // It must outlive the connections.
  HttpConnections(event_base* base, size_t most);
  ~HttpConnections();

  // For a stream that libevent is about to make into a connection.
  void Expect(bufferevent* stream);

  void SetOwed(evhttp_connection* connection, bool is_owed);

 private:
  struct Standing {
    uint64_t last_turn = 0;
    bool is_owed = false;
  };

  void AdoptExpected();
  void CutOffOne();

  const size_t most_;
  const std::unique_ptr<event, void (*)(event*)> adopt_;
  std::vector<bufferevent*> expected_;
  std::map<evhttp_connection*, Standing> open_;
  uint64_t turn_ = 0;
};

}  // namespace ringd
