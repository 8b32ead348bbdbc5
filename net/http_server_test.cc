#include "net/http_server.h"

#include <arpa/inet.h>
#include <gmock/gmock.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <future>
#include <list>
#include <thread>

#include "absl/strings/str_cat.h"
#include "base/address.h"

namespace ringd {
namespace {

using testing::EndsWith;
using testing::HasSubstr;

// A request that has been sent.
class Call {
 public:
  Call(const HttpServer& server, const std::string& request) {
    const sockaddr_in to = {
        AF_INET, htons(ParseEndpoint(server.address())->port), {htonl(INADDR_LOOPBACK)}};
    EXPECT_EQ(connect(socket_, reinterpret_cast<const sockaddr*>(&to), sizeof(to)), 0);
    EXPECT_EQ(write(socket_, request.data(), request.size()), std::ssize(request));
  }
  ~Call() { close(socket_); }

  std::string Answer() const {
    std::string answer;
    char piece[256];
    for (ssize_t size; (size = read(socket_, piece, sizeof(piece))) > 0;)
      answer.append(piece, size);
    return answer;
  }

 private:
  const int socket_ = socket(AF_INET, SOCK_STREAM, 0);
};

std::unique_ptr<HttpServer> Start(std::function<HttpPage(const HttpRequest&)> handler) {
  std::signal(SIGPIPE, SIG_IGN);
  const HttpServer::Pages pages = {{"/healthz", [] { return HttpPage{"ok"}; }}};
  return HttpServer::Start({"127.0.0.1:0", pages, std::move(handler), nullptr, 4 << 20}).value();
}

TEST(HttpServer, AHandlerSeesTheRequestAndSetsHeaders) {
  const auto server = Start([](const HttpRequest& request) {
    const auto& [name, value] = request.query.at(0);
    return HttpPage{.body = absl::StrCat(request.method, "|", request.path, "|", name, "|", value,
                                         "|", request.Header("x-a"), "|", request.body, "|",
                                         SplitAddress(request.peer).host),
                    .status = 201,
                    .headers = {{"X-Good", "1"}, {"X-Bad", "1\r\nX-Smuggled: 1"}}};
  });
  const std::string answer =
      Call(*server,
           "PUT /a%20b?k=c+%3D HTTP/1.0\r\nX-A: 1\r\nx-a: 2\r\nContent-Length: 2\r\n\r\nhi")
          .Answer();
  EXPECT_THAT(answer, HasSubstr("201 Created"));
  EXPECT_THAT(answer, HasSubstr("X-Good: 1\r\n"));
  EXPECT_THAT(answer, testing::Not(HasSubstr("Smuggled")));
  EXPECT_THAT(answer, EndsWith("PUT|/a b|k|c =|1, 2|hi|127.0.0.1"));
}

TEST(HttpServer, BlockedHandlersHoldUpNoPage) {
  std::promise<void> release;
  const auto server = Start([released = release.get_future().share()](const HttpRequest&) {
    released.wait();
    return HttpPage{"done"};
  });
  std::list<Call> calls;
  for (int i = 0; i < 200; ++i) calls.emplace_back(*server, "GET /edit HTTP/1.0\r\n\r\n");
  EXPECT_THAT(Call(*server, "GET /healthz HTTP/1.0\r\n\r\n").Answer(), EndsWith("ok"));
  release.set_value();
  std::map<std::string, int> statuses;
  for (const Call& call : calls) ++statuses[call.Answer().substr(9, 3)];
  EXPECT_GE(statuses["200"], 128);
  EXPECT_GT(statuses["503"], 0);
  EXPECT_EQ(statuses["200"] + statuses["503"], 200);
}

TEST(HttpServer, LargeRequestsThatAwaitTheHandlerHaveATotal) {
  std::promise<void> release;
  std::atomic<int> taken = 0;
  const auto server = Start([&taken, released = release.get_future().share()](const HttpRequest&) {
    ++taken;
    released.wait();
    return HttpPage{"done"};
  });
  const std::string large =
      "POST / HTTP/1.0\r\nContent-Length: 4000000\r\n\r\n" + std::string(4'000'000, ' ');
  std::list<Call> calls;
  for (int i = 0; i < 8; ++i) calls.emplace_back(*server, large);
  while (taken < 8) std::this_thread::yield();
  EXPECT_THAT(Call(*server, large).Answer(), HasSubstr("32 MiB for requests in flight"));
  calls.emplace_back(*server, "GET / HTTP/1.0\r\n\r\n");
  while (taken < 9) std::this_thread::yield();
  release.set_value();
  for (const Call& call : calls) EXPECT_THAT(call.Answer(), EndsWith("done"));
}

}  // namespace
}  // namespace ringd
