// Names, with a resolver that the test supplies. tests/membership has the real servers.

#include "server/nodes/network_node_client.h"

#include <arpa/inet.h>
#include <sys/socket.h>
#include <unistd.h>

#include <future>

#include "tests/support/rings.h"

namespace ringd {
namespace {

class NetworkNodeClientTest : public testing::Test {
 protected:
  NetworkNodeClientTest() {
    sockaddr_in place = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof(place);
    EXPECT_EQ(bind(listener_, reinterpret_cast<sockaddr*>(&place), size), 0);
    EXPECT_EQ(listen(listener_, 1000), 0);
    EXPECT_EQ(getsockname(listener_, reinterpret_cast<sockaddr*>(&place), &size), 0);
    port_ = ntohs(place.sin_port);
  }

  ~NetworkNodeClientTest() override { close(listener_); }

  absl::Status FirstProbe(const std::string& host, const std::string& timeout = "seconds: 30") {
    const auto check = Parse<v1::HealthCheck>(
        "check: KIND_TCP interval {nanos: 20000000} timeout {" + timeout + "}");
    const auto outcome = std::make_shared<std::promise<absl::Status>>();
    jobs_.push_back(
        node_client_->Probe({absl::StrCat(host, ":", port_), check},
                            [outcome, is_first = true](const absl::Status& status) mutable {
                              if (std::exchange(is_first, false)) outcome->set_value(status);
                            }));
    return outcome->get_future().get();
  }

  const int listener_ = socket(AF_INET, SOCK_STREAM, 0);
  int port_ = 0;

  const std::unique_ptr<NodeClient> node_client_ = MakeNetworkNodeClient(
      {.look_up = [](const std::string& host, const Resolver::OnAnswer& on_answer) {
        if (host == "good") return on_answer(std::vector<std::string>{"127.0.0.1"});
        if (!host.starts_with("hangs")) on_answer(absl::NotFoundError("no such name"));
      }});
  std::vector<std::unique_ptr<NodeClient::Job>> jobs_;
};

TEST_F(NetworkNodeClientTest, ANameThatDoesNotResolveFailsItsProbe) {
  EXPECT_THAT(FirstProbe("unknown"), IsError(absl::StatusCode::kNotFound, "no such name"));
}

TEST_F(NetworkNodeClientTest, NamesThatHangCountAgainstNobodyAndHoldUpNoOtherProbe) {
  for (int i = 0; i < 20; ++i) {
    EXPECT_THAT(FirstProbe(absl::StrCat("hangs", i), "nanos: 5000000"),
                IsError(absl::StatusCode::kFailedPrecondition, "DNS gives no answer in 5ms"));
  }
  EXPECT_THAT(FirstProbe("good"), IsOk());
  EXPECT_THAT(FirstProbe("127.0.0.1"), IsOk());
}

}  // namespace
}  // namespace ringd
