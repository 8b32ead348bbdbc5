#include "net/https_get.h"

#include <event2/buffer.h>
#include <event2/bufferevent_ssl.h>
#include <event2/event.h>
#include <event2/http.h>
#include <openssl/err.h>
#include <openssl/ssl.h>

#include <memory>
#include <optional>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "base/limits.h"
#include "base/status.h"

namespace ringd {
namespace {

constexpr timeval kStopCheck = {.tv_usec = 50'000};
constexpr timeval kConnectTimeout = {.tv_sec = 5};

template <typename T>
using Owned = std::unique_ptr<T, void (*)(T*)>;

// What libevent's callbacks share.
struct Reply {
  void Read(evhttp_request* response) {
    code = evhttp_request_get_response_code(response);
    evbuffer* const body = evhttp_request_get_input_buffer(response);
    const size_t known = unread.size();
    unread.resize(known + evbuffer_get_length(body));
    evbuffer_remove(body, unread.data() + known, unread.size() - known);
    size_t start = 0;
    for (size_t end = unread.find('\n', known); end != std::string::npos && status.ok();
         end = unread.find('\n', start = end + 1))
      status = take(code, unread.substr(start, end - start));
    unread.erase(0, start);
    has_news |= start > 0;
    if (unread.size() > request.max_line_bytes) {
      status.Update(absl::ResourceExhaustedError(
          absl::StrCat("the answer is past the limit of ", request.max_line_bytes / kMiB, " MiB")));
    }
  }

  const HttpsRequest& request;
  const std::function<absl::Status(int, const std::string&)>& take;
  int code = 0;
  std::string unread;
  absl::Status status;
  std::optional<evhttp_request_error> error;
  bool has_news = false;
  bool has_ended = false;
};

SSL* NewSession(const HttpsRequest& request) {
  SSL* const ssl = SSL_new(request.tls.context.get());
  SSL_set_verify(ssl, SSL_VERIFY_PEER, nullptr);
  ExpectServer(ssl, request.server.host);
  return ssl;
}

evhttp_request* NewRequest(const HttpsRequest& request, Reply& reply) {
  evhttp_request* const sent = evhttp_request_new(
      [](evhttp_request* response, void* shared) {
        Reply& ended = *static_cast<Reply*>(shared);
        ended.has_ended = true;
        if (response != nullptr) ended.Read(response);
      },
      &reply);
  evhttp_request_set_chunked_cb(sent, [](evhttp_request* response, void* shared) {
    static_cast<Reply*>(shared)->Read(response);
  });
  evhttp_request_set_error_cb(sent, [](evhttp_request_error error, void* shared) {
    static_cast<Reply*>(shared)->error = error;
  });
  evkeyvalq* const headers = evhttp_request_get_output_headers(sent);
  evhttp_add_header(headers, "Host", JoinAddress(request.server.host, request.server.port).c_str());
  evhttp_add_header(headers, "Accept", "application/json");
  evhttp_add_header(headers, "Authorization", ("Bearer " + request.bearer_token).c_str());
  return sent;
}

absl::Status WhyFailed(const Reply& reply, const SSL* ssl) {
  if (const int64_t verdict = SSL_get_verify_result(ssl); verdict != X509_V_OK) {
    return absl::UnavailableError(
        absl::StrCat("its certificate is not trusted: ", X509_verify_cert_error_string(verdict)));
  }
  if (reply.error == EVREQ_HTTP_TIMEOUT) return absl::DeadlineExceededError("it does not answer");
  return absl::UnavailableError(reply.code == 0 ? "cannot connect" : "the connection broke");
}

}  // namespace

absl::StatusOr<int> HttpsGet(const HttpsRequest& request, StopFlag& stop,
                             const std::function<absl::Status(int, const std::string&)>& take) {
  // An error left behind would be blamed on this thread's next use of OpenSSL.
  const absl::Cleanup forget_errors = ERR_clear_error;
  Reply reply = {request, take};
  const Owned<event_base> base(event_base_new(), event_base_free);
  if (base == nullptr) return absl::ResourceExhaustedError("too many files are open");
  const Owned<SSL> ssl(NewSession(request), SSL_free);
  // The connection takes the stream, and the stream a reference to the session.
  SSL_up_ref(ssl.get());
  bufferevent* const stream = bufferevent_openssl_socket_new(
      base.get(), -1, ssl.get(), BUFFEREVENT_SSL_CONNECTING, BEV_OPT_CLOSE_ON_FREE);
  const Owned<evhttp_connection> connection(
      evhttp_connection_base_bufferevent_new(base.get(), nullptr, stream,
                                             request.server.host.c_str(), request.server.port),
      evhttp_connection_free);
  evhttp_connection_set_timeout_tv(connection.get(), &kConnectTimeout);
  if (evhttp_make_request(connection.get(), NewRequest(request, reply), EVHTTP_REQ_GET,
                          request.path.c_str()) != 0)
    return WhyFailed(reply, ssl.get());

  const Owned<event> tick(event_new(
                              base.get(), -1, EV_PERSIST, [](int, int16_t, void*) {}, nullptr),
                          event_free);
  event_add(tick.get(), &kStopCheck);
  const timeval timeout = absl::ToTimeval(request.timeout);
  for (bool is_connected = false; !reply.has_ended && reply.status.ok();) {
    if (stop.is_set()) return absl::CancelledError("stopped");
    event_base_loop(base.get(), EVLOOP_ONCE);
    if (SSL_is_init_finished(ssl.get()) == 1 && !std::exchange(is_connected, true))
      evhttp_connection_set_timeout_tv(connection.get(), &timeout);
    if (std::exchange(reply.has_news, false) && request.on_pause) request.on_pause();
  }
  RINGD_RETURN_IF_ERROR(reply.status);
  if (reply.error || reply.code == 0) return WhyFailed(reply, ssl.get());
  if (!reply.unread.empty()) RINGD_RETURN_IF_ERROR(take(reply.code, reply.unread));
  return reply.code;
}

}  // namespace ringd
