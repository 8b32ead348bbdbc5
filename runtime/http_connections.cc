#include "runtime/http_connections.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include <algorithm>
#include <tuple>
#include <utility>

namespace ringd {

HttpConnections::HttpConnections(event_base* base, size_t most)
    : most_(most),
      adopt_(event_new(
                 base, -1, 0,
                 [](int, int16_t, void* self) {
                   static_cast<HttpConnections*>(self)->AdoptExpected();
                 },
                 this),
             event_free) {}

HttpConnections::~HttpConnections() {
  for (bufferevent* stream : expected_) bufferevent_decref(stream);
}

void HttpConnections::Expect(bufferevent* stream) {
  bufferevent_incref(stream);
  expected_.push_back(stream);
  event_active(adopt_.get(), 0, 0);
}

void HttpConnections::SetOwed(evhttp_connection* connection, bool is_owed) {
  if (const auto found = open_.find(connection); found != open_.end()) {
    found->second = {++turn_, is_owed};
  }
}

void HttpConnections::AdoptExpected() {
  for (bufferevent* stream : std::exchange(expected_, {})) {
    // Before its first request, a connection shows only as the argument of its stream's callbacks.
    // Those are cleared if it has gone already.
    void* argument = nullptr;
    bufferevent_getcb(stream, nullptr, nullptr, nullptr, &argument);
    if (auto* const connection = static_cast<evhttp_connection*>(argument)) {
      const int yes = 1;
      setsockopt(bufferevent_getfd(stream), IPPROTO_TCP, TCP_NODELAY, &yes, sizeof(yes));
      if (open_.size() >= most_) CutOffOne();
      open_[connection] = {++turn_};
      const auto forget = [](evhttp_connection* closed, void* self) {
        static_cast<HttpConnections*>(self)->open_.erase(closed);
      };
      evhttp_connection_set_closecb(connection, forget, this);
    }
    bufferevent_decref(stream);
  }
}

void HttpConnections::CutOffOne() {
  const auto stalest = std::min_element(open_.begin(), open_.end(), [](auto& a, auto& b) {
    return std::tie(a.second.is_owed, a.second.last_turn) <
           std::tie(b.second.is_owed, b.second.last_turn);
  });
  // libevent then sees the connection end, and frees it in its own time.
  shutdown(bufferevent_getfd(evhttp_connection_get_bufferevent(stalest->first)), SHUT_RDWR);
  open_.erase(stalest);
}

}  // namespace ringd
