// A real etcd for tests.

#pragma once

#include <arpa/inet.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <string>
#include <vector>

#include "server/cluster/etcd_backend.h"
#include "tests/support/stores.h"

namespace ringd {

// One member, on loopback. It takes a moment to start.
class EtcdProcess {
 public:
  EtcdProcess() {
    const std::string url = "http://" + address_;
    const std::string peer = "http://" + UnusedAddress();
    std::vector<std::string> words = {"setpriv",
                                      "--pdeathsig=KILL",
                                      "etcd",
                                      "--name=one",
                                      "--data-dir=" + folder_.path(),
                                      "--logger=zap",
                                      "--log-level=error",
                                      "--listen-client-urls=" + url,
                                      "--advertise-client-urls=" + url,
                                      "--listen-peer-urls=" + peer,
                                      "--initial-advertise-peer-urls=" + peer,
                                      "--initial-cluster=one=" + peer};
    std::vector<char*> arguments(words.size() + 1);
    std::transform(words.begin(), words.end(), arguments.begin(),
                   [](std::string& word) { return word.data(); });
    EXPECT_EQ(posix_spawnp(&pid_, arguments[0], nullptr, nullptr, arguments.data(), environ), 0);
  }

  ~EtcdProcess() {
    if (pid_ > 0 && kill(pid_, SIGKILL) == 0) waitpid(pid_, nullptr, 0);
  }

  const std::string& address() const { return address_; }

 private:
  static std::string UnusedAddress() {
    const int probe = socket(AF_INET, SOCK_STREAM, 0);
    sockaddr_in place = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof(place);
    EXPECT_EQ(bind(probe, reinterpret_cast<sockaddr*>(&place), size), 0);
    EXPECT_EQ(getsockname(probe, reinterpret_cast<sockaddr*>(&place), &size), 0);
    close(probe);
    return absl::StrCat("127.0.0.1:", ntohs(place.sin_port));
  }

  TempFolder folder_;
  const std::string address_ = UnusedAddress();
  pid_t pid_ = 0;
};

// Under a prefix of the test's own, on an etcd that all tests share.
inline std::unique_ptr<EtcdBackend> OpenEtcd(const std::string& prefix) {
  static const EtcdProcess kEtcd;
  for (int attempt = 0;; ++attempt) {
    auto opened = EtcdBackend::Open({.endpoints = kEtcd.address(), .prefix = prefix});
    if (opened.ok() || attempt == 600) return Must(std::move(opened));
    absl::SleepFor(absl::Milliseconds(100));
  }
}

}  // namespace ringd
