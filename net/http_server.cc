#include "net/http_server.h"

#include <event2/buffer.h>
#include <event2/bufferevent_ssl.h>
#include <event2/keyvalq_struct.h>
#include <event2/listener.h>
#include <event2/thread.h>
#include <openssl/ssl.h>

#include <thread>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "base/bounded_thread_pool.h"
#include "base/log.h"
#include "base/status.h"
#include "base/transfer_budget.h"
#include "net/http_connections.h"
#include "net/server_tls.h"
#include "net/tcp_listener.h"

namespace ringd {
namespace {

// More than all the pools hold, so that there is always one to cut off that is owed nothing.
constexpr size_t kMaxConnections = 512;
constexpr size_t kMaxUnfinishedBytes = 64 << 20;
constexpr size_t kMaxRequestsBytes = 32 << 20;
constexpr size_t kMaxAnswersBytes = 128 << 20;
// A client that reads nothing for this long has stalled.
constexpr absl::Duration kPatience = absl::Seconds(1);
// Under TLS, a client's progress shows only at the end of each piece.
constexpr size_t kPieceBytes = 128 << 10;
constexpr size_t kMaxWaitingForPage = 48;
constexpr size_t kMaxWaitingForHandler = 128;
constexpr size_t kHandlerThreads = 32;
constexpr size_t kMaxHeaderBytes = 256 * 1024;
constexpr int kMaxSilenceSeconds = 30;
// For the last answers to be sent.
constexpr timeval kLinger = {.tv_usec = 50'000};

constexpr std::pair<evhttp_cmd_type, const char*> kMethods[] = {
    {EVHTTP_REQ_GET, "GET"},        {EVHTTP_REQ_HEAD, "GET"},    {EVHTTP_REQ_POST, "POST"},
    {EVHTTP_REQ_PUT, "PUT"},        {EVHTTP_REQ_PATCH, "PATCH"}, {EVHTTP_REQ_DELETE, "DELETE"},
    {EVHTTP_REQ_OPTIONS, "OPTIONS"}};

using Transfer = TransferBudget::Transfer;

// A page and its part of the total, which last until the client has read it or gone.
struct Answer {
  Answer(TransferBudget& budget, std::function<void()> cut_off)
      : transfer(budget, std::move(cut_off)) {}

  Transfer transfer;
  HttpPage page;
};

HttpPage Busy(std::string why) {
  return {.body = std::move(why), .status = 503, .headers = {{"Retry-After", "1"}}};
}

HttpPage NoRoom(absl::string_view what, const TransferBudget& budget) {
  return Busy(absl::StrCat("busy: at the limit of ", budget.total() >> 20, " MiB for ", what,
                           " in flight\n"));
}

size_t BytesIn(const HttpRequest& request) {
  constexpr size_t kPairBytes = 128;
  size_t bytes = request.path.size() + request.body.size();
  for (const auto& [name, value] : request.query) bytes += kPairBytes + name.size() + value.size();
  for (const auto& [name, value] : request.headers) {
    bytes += kPairBytes + name.size() + value.size();
  }
  return bytes;
}

// Gives libevent the body without copying it.
void Lend(const std::shared_ptr<const HttpPage>& page, evbuffer* out) {
  using Loan = std::shared_ptr<const HttpPage>;
  for (size_t at = 0; at < page->body.size(); at += kPieceBytes) {
    evbuffer_add_reference(
        out, &page->body[at], std::min(kPieceBytes, page->body.size() - at),
        [](const void*, size_t, void* loan) { delete static_cast<Loan*>(loan); }, new Loan(page));
  }
}

std::string Decoded(absl::string_view text, bool plus_is_space) {
  size_t size = 0;
  char* const bytes = evhttp_uridecode(std::string(text).c_str(), plus_is_space, &size);
  const absl::Cleanup release = [bytes] { free(bytes); };
  return {bytes, size};
}

HttpRequest Read(evhttp_request* call) {
  HttpRequest request;
  for (const auto& [type, name] : kMethods) {
    if (type == evhttp_request_get_command(call)) request.method = name;
  }
  const evhttp_uri* const uri = evhttp_request_get_evhttp_uri(call);
  request.path = Decoded(absl::NullSafeStringView(evhttp_uri_get_path(uri)), false);
  const absl::string_view query = absl::NullSafeStringView(evhttp_uri_get_query(uri));
  for (const absl::string_view part : absl::StrSplit(query, '&', absl::SkipEmpty())) {
    const std::pair<absl::string_view, absl::string_view> sides =
        absl::StrSplit(part, absl::MaxSplits('=', 1));
    request.query.emplace_back(Decoded(sides.first, true), Decoded(sides.second, true));
  }
  for (const evkeyval* header = evhttp_request_get_input_headers(call)->tqh_first;
       header != nullptr; header = header->next.tqe_next) {
    const auto [place, is_new] = request.headers.try_emplace(absl::AsciiStrToLower(header->key));
    absl::StrAppend(&place->second, is_new ? "" : ", ", header->value);
  }
  evbuffer* const body = evhttp_request_get_input_buffer(call);
  request.body.resize(evbuffer_get_length(body));
  evbuffer_remove(body, request.body.data(), request.body.size());

  char* host = nullptr;
  uint16_t port = 0;
  evhttp_connection_get_peer(evhttp_request_get_connection(call), &host, &port);
  request.peer = absl::StrContains(host, ':') ? absl::StrCat("[", host, "]:", port)
                                              : absl::StrCat(host, ":", port);
  return request;
}

// If the client has gone, this only frees the call.
void Send(evhttp_request* call, const std::shared_ptr<const HttpPage>& page) {
  evkeyvalq* const headers = evhttp_request_get_output_headers(call);
  evhttp_add_header(headers, "Content-Type", page->type.c_str());
  for (const auto& [name, value] : page->headers) {
    evhttp_add_header(headers, name.c_str(), value.c_str());
  }
  // libevent would leave it out for HTTP/1.0, whose client could not tell that it had been cut off.
  evhttp_add_header(headers, "Content-Length", absl::StrCat(page->body.size()).c_str());
  if (evhttp_request_get_command(call) != EVHTTP_REQ_HEAD) {
    Lend(page, evhttp_request_get_output_buffer(call));
  }
  evhttp_send_reply(call, page->status, nullptr, nullptr);
}

void Send(evhttp_request* call, HttpPage page) {
  Send(call, std::make_shared<const HttpPage>(std::move(page)));
}

class RunningServer final : public HttpServer {
 public:
  explicit RunningServer(Options options) : options_(std::move(options)) {
    for (const auto& [path, make] : options_.pages) {
      page_pools_.try_emplace(path, 1, kMaxWaitingForPage);
    }
    uint16_t methods = 0;
    for (const auto& [type, name] : kMethods) methods |= type;
    evhttp_set_allowed_methods(http_.get(), methods);
    evhttp_set_max_headers_size(http_.get(), kMaxHeaderBytes);
    evhttp_set_max_body_size(http_.get(), static_cast<ssize_t>(options_.max_body_bytes));
    // Otherwise a client that is still sending too long a body gets a reset instead of 413.
    evhttp_set_flags(http_.get(), EVHTTP_SERVER_LINGERING_CLOSE);
    evhttp_set_timeout(http_.get(), kMaxSilenceSeconds);
    evhttp_set_bevcb(
        http_.get(),
        [](event_base*, void* self) { return static_cast<RunningServer*>(self)->NewStream(); },
        this);
    evhttp_set_gencb(
        http_.get(),
        [](evhttp_request* call, void* self) { static_cast<RunningServer*>(self)->Take(call); },
        this);
  }

  absl::Status Open() {
    const absl::StatusOr<ListeningSocket> port = ListenOnTcp(options_.address);
    if (!port.ok()) {
      return absl::UnavailableError(absl::StrCat("cannot listen on ", options_.address,
                                                 ": it is in use, or not of this machine"));
    }
    evutil_make_socket_nonblocking(port->descriptor);
    evconnlistener* const listener = evconnlistener_new(
        base_.get(), nullptr, nullptr, LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC, /*backlog=*/0,
        port->descriptor);
    evhttp_bind_listener(http_.get(), listener);
    // Out of descriptors, it would try again at full speed.
    evconnlistener_set_error_cb(listener, [](evconnlistener*, void*) {
      std::this_thread::sleep_for(std::chrono::milliseconds(20));
    });
    address_ = port->address;
    thread_ = std::thread([this] { event_base_loop(base_.get(), EVLOOP_NO_EXIT_ON_EMPTY); });
    return absl::OkStatus();
  }

  ~RunningServer() override {
    if (!thread_.joinable()) return;
    handler_pool_.Close();
    for (auto& [path, pool] : page_pools_) pool.Close();
    event_base_loopexit(base_.get(), &kLinger);
    thread_.join();
  }

  const std::string& address() const override { return address_; }

 private:
  bufferevent* NewStream() {
    bufferevent* const stream =
        options_.tls == nullptr
            ? bufferevent_socket_new(base_.get(), -1, BEV_OPT_CLOSE_ON_FREE)
            : bufferevent_openssl_socket_new(base_.get(), -1,
                                             SSL_new(options_.tls->Refresh(tls_).context.get()),
                                             BUFFEREVENT_SSL_ACCEPTING, BEV_OPT_CLOSE_ON_FREE);
    // Given none, libevent would go on without TLS.
    if (stream == nullptr) std::abort();
    connections_.Expect(stream);
    return stream;
  }

  void Take(evhttp_request* call) {
    evhttp_connection* const connection = evhttp_request_get_connection(call);
    connections_.SetOwed(connection, false);
    HttpRequest request = Read(call);
    if (options_.tls != nullptr) {
      request.certified_name = CertifiedName(
          *bufferevent_openssl_get_ssl(evhttp_connection_get_bufferevent(connection)));
      const bool is_probe = request.path == "/healthz" || request.path == "/readyz";
      if (!tls_->ca.empty() && !request.certified_name && !is_probe) {
        return Send(call, {"a client certificate is needed\n", 403});
      }
    }
    if (options_.screen != nullptr) {
      if (const std::optional<HttpPage> page = options_.screen(request)) return Send(call, *page);
    }
    BoundedThreadPool* pool = &handler_pool_;
    std::function<void(Answer&)> fill;
    if (const auto page = options_.pages.find(request.path); page != options_.pages.end()) {
      if (request.method != "GET") {
        return Send(call,
                    {.body = "use GET\n", .status = 405, .headers = {{"Allow", "GET, HEAD"}}});
      }
      pool = &page_pools_.at(page->first);
      fill = [this, make = &page->second](Answer& answer) { MakePage(*make, answer); };
    } else if (options_.handler != nullptr) {
      const auto held = std::make_shared<Transfer>(requests_, nullptr);
      if (!held->TrySet(BytesIn(request))) return Send(call, NoRoom("requests", requests_));
      fill = [this, held, request = std::move(request)](Answer& answer) mutable {
        request.make_room = [&answer](size_t bytes) { return answer.transfer.TrySet(bytes); };
        answer.page = options_.handler(request);
      };
    } else {
      return Send(call, {"no such page\n", 404});
    }
    if (pool->Add([this, call, fill = std::move(fill)] {
          auto answer = std::make_shared<Answer>(answers_, [this] { connections_.NoteCutOff(); });
          fill(*answer);
          answer->transfer.Set(answer->page.body.size());
          SendLater(call, std::move(answer));
        })) {
      connections_.SetOwed(connection, true);
    } else {
      Send(call, Busy("busy\n"));
    }
  }

  // If there is no room, waits until those who hold it have either read or been seen to stall.
  void MakePage(const std::function<HttpPage()>& make, Answer& answer) {
    HttpPage page = make();
    const absl::Duration deadline = clock_.Elapsed() + 2 * kPatience;
    while (!answer.transfer.TrySet(page.body.size())) {
      if (clock_.Elapsed() > deadline) {
        answer.page = NoRoom("answers", answers_);
        return;
      }
      absl::SleepFor(kPatience / 50);
    }
    answer.page = std::move(page);
  }

  // From any thread. libevent keeps a call that awaits its answer even if the connection ends.
  void SendLater(evhttp_request* call, std::shared_ptr<Answer> answer) {
    using Work = std::function<void()>;
    const auto run = [](int, int16_t, void* work) {
      (*std::unique_ptr<Work>(static_cast<Work*>(work)))();
    };
    auto* const work = new Work([this, call, answer = std::move(answer)] {
      evhttp_connection* const connection = evhttp_request_get_connection(call);
      connections_.SetOwed(connection, false);
      connections_.SetAnswer(connection, {answer, &answer->transfer});
      Send(call, std::shared_ptr<const HttpPage>(answer, &answer->page));
    });
    event_base_once(base_.get(), -1, EV_TIMEOUT, run, work, nullptr);
  }

  const Options options_;
  const Clock clock_;
  // Before libevent's objects, which hold answers until they go.
  TransferBudget requests_{kMaxRequestsBytes, kPatience, clock_};
  TransferBudget answers_{kMaxAnswersBytes, kPatience, clock_};
  const std::unique_ptr<event_base, void (*)(event_base*)> base_{event_base_new(), event_base_free};
  HttpConnections connections_{base_.get(), kMaxConnections, kMaxUnfinishedBytes};
  const std::unique_ptr<evhttp, void (*)(evhttp*)> http_{evhttp_new(base_.get()), evhttp_free};
  // Set by the first connection. Only for the event thread.
  std::shared_ptr<const Tls> tls_;
  std::map<std::string, BoundedThreadPool> page_pools_;
  BoundedThreadPool handler_pool_{kHandlerThreads, kMaxWaitingForHandler};
  std::thread thread_;
  std::string address_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<HttpServer>> HttpServer::Start(Options options) {
  [[maybe_unused]] static const bool kIsSetUp = [] {
    event_set_log_callback([](int, const char* message) { LogWarning(message); });
    return evthread_use_pthreads() == 0;
  }();
  auto server = std::make_unique<RunningServer>(std::move(options));
  RINGD_RETURN_IF_ERROR(server->Open());
  return server;
}

}  // namespace ringd
