// These addresses are only text: nothing here dials.

#include "server/access/dial_policy.h"

#include <gtest/gtest.h>

namespace ringd {
namespace {

DialPolicy Only(absl::string_view list) { return DialPolicy::Parse(list).value(); }

TEST(DialPolicy, AllowsEverythingByDefault) {
  EXPECT_TRUE(DialPolicy().AllowsIp("127.0.0.1"));
  EXPECT_TRUE(DialPolicy().AllowsSocket("/a"));
}

TEST(DialPolicy, ANetworkEndsWhereItsBitsSay) {
  const DialPolicy policy = Only("127.0.16.0/20, 127.9.9.9");
  EXPECT_FALSE(policy.AllowsIp("127.0.15.255"));
  EXPECT_TRUE(policy.AllowsIp("127.0.16.0"));
  EXPECT_TRUE(policy.AllowsIp("127.0.31.255"));
  EXPECT_FALSE(policy.AllowsIp("127.0.32.0"));
  EXPECT_TRUE(policy.AllowsIp("127.9.9.9"));
  EXPECT_FALSE(policy.AllowsIp("127.9.9.8"));
  EXPECT_FALSE(policy.AllowsSocket("/a"));
}

TEST(DialPolicy, AMappedAddressCountsAsIpv4) {
  EXPECT_TRUE(Only("::/0").AllowsIp("::1"));
  EXPECT_FALSE(Only("::/0").AllowsIp("127.0.0.1"));
  EXPECT_FALSE(Only("::/0").AllowsIp("::ffff:127.0.0.1"));
  EXPECT_FALSE(Only("0.0.0.0/0").AllowsIp("::1"));
  EXPECT_TRUE(Only("127.0.0.0/8").AllowsIp("::ffff:127.0.0.1"));
}

TEST(DialPolicy, SocketsStayInTheirFolder) {
  EXPECT_TRUE(Only("unix").AllowsSocket("/a/s"));
  EXPECT_FALSE(Only("unix").AllowsIp("127.0.0.1"));
  EXPECT_TRUE(Only("unix:/a").AllowsSocket("/a/b/s"));
  for (const char* path : {"/ab/s", "/a/../s", "/a/%2e%2e/s"}) {
    EXPECT_FALSE(Only("unix:/a/").AllowsSocket(path)) << path;
  }
}

TEST(DialPolicy, NoneAllowsNothing) {
  EXPECT_FALSE(Only("none").AllowsIp("127.0.0.1"));
  EXPECT_FALSE(Only("none").AllowsSocket("/a"));
}

TEST(DialPolicy, RefusesWhatItCannotRead) {
  for (const char* list : {"", ",", "localhost", "127.0.0.0/33", "127.0.0.0/", "127.1", "unix:a"}) {
    EXPECT_FALSE(DialPolicy::Parse(list).ok()) << list;
  }
}

}  // namespace
}  // namespace ringd
