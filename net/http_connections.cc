#include "net/http_connections.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include <algorithm>
#include <tuple>
#include <utility>

namespace ringd {

HttpConnections::HttpConnections(event_base* base, size_t max, size_t max_unfinished_bytes)
    : max_connections_(max),
      max_unfinished_bytes_(max_unfinished_bytes),
      adopt_(event_new(
                 base, -1, 0,
                 [](int, int16_t, void* self) {
                   static_cast<HttpConnections*>(self)->AdoptExpected();
                 },
                 this),
             event_free),
      sweep_(
          event_new(
              base, -1, 0,
              [](int, int16_t, void* self) { static_cast<HttpConnections*>(self)->Sweep(); }, this),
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
    State& state = found->second;
    state.last_turn = ++turn_;
    state.is_owed = is_owed;
    unfinished_bytes_ -= std::exchange(state.unfinished_bytes, 0);
  }
}

void HttpConnections::SetAnswer(evhttp_connection* connection,
                                const std::shared_ptr<TransferBudget::Transfer>& answer) {
  if (const auto found = open_.find(connection); found != open_.end()) {
    found->second.answer = answer;
    answer->StartWaiting();
  }
}

void HttpConnections::AdoptExpected() {
  for (bufferevent* stream : std::exchange(expected_, {})) {
    // Before its first request, a connection shows only as the argument of its stream's callbacks.
    // Those are cleared if it has gone already.
    void* argument = nullptr;
    bufferevent_getcb(stream, nullptr, nullptr, nullptr, &argument);
    if (argument != nullptr) Adopt(static_cast<evhttp_connection*>(argument), stream);
    bufferevent_decref(stream);
  }
}

void HttpConnections::Adopt(evhttp_connection* connection, bufferevent* stream) {
  const int yes = 1;
  setsockopt(bufferevent_getfd(stream), IPPROTO_TCP, TCP_NODELAY, &yes, sizeof(yes));
  if (open_.size() >= max_connections_) {
    CutOff(std::min_element(open_.begin(), open_.end(), [](auto& a, auto& b) {
      return std::tie(a.second.is_owed, a.second.last_turn) <
             std::tie(b.second.is_owed, b.second.last_turn);
    }));
  }

  State& state = open_[connection] = {.all = this, .last_turn = ++turn_};
  const auto on_bytes = [](evbuffer*, const evbuffer_cb_info* change, void* argument) {
    State& of = *static_cast<State*>(argument);
    of.all->NoteBytes(of, change->n_added);
  };
  state.on_bytes = evbuffer_add_cb(bufferevent_get_input(stream), on_bytes, &state);
  const auto on_sent = [](evbuffer*, const evbuffer_cb_info* change, void* argument) {
    const auto answer = static_cast<State*>(argument)->answer.lock();
    if (answer != nullptr && change->n_deleted > 0) answer->StartWaiting();
  };
  state.on_sent = evbuffer_add_cb(bufferevent_get_output(stream), on_sent, &state);
  const auto on_close = [](evhttp_connection* closed, void* argument) {
    HttpConnections& self = *static_cast<HttpConnections*>(argument);
    if (const auto found = self.open_.find(closed); found != self.open_.end()) self.Forget(found);
  };
  evhttp_connection_set_closecb(connection, on_close, this);
}

void HttpConnections::NoteBytes(State& state, size_t count) {
  state.unfinished_bytes += count;
  unfinished_bytes_ += count;
  if (unfinished_bytes_ <= max_unfinished_bytes_) return;
  CutOff(std::max_element(open_.begin(), open_.end(), [](auto& a, auto& b) {
    return a.second.unfinished_bytes < b.second.unfinished_bytes;
  }));
}

void HttpConnections::Sweep() {
  for (auto next = open_.begin(); next != open_.end();) {
    const auto connection = next++;
    const auto answer = connection->second.answer.lock();
    if (answer != nullptr && answer->is_cut_off()) CutOff(connection);
  }
}

void HttpConnections::CutOff(Open::iterator connection) {
  // libevent then sees the connection end, and frees it in its own time.
  shutdown(bufferevent_getfd(evhttp_connection_get_bufferevent(connection->first)), SHUT_RDWR);
  Forget(connection);
}

void HttpConnections::Forget(Open::iterator connection) {
  bufferevent* const stream = evhttp_connection_get_bufferevent(connection->first);
  evbuffer_remove_cb_entry(bufferevent_get_input(stream), connection->second.on_bytes);
  evbuffer_remove_cb_entry(bufferevent_get_output(stream), connection->second.on_sent);
  unfinished_bytes_ -= connection->second.unfinished_bytes;
  open_.erase(connection);
}

}  // namespace ringd
