#include "base/write_file.h"

#include <thread>

#include "base/read_file.h"
#include "gtest/gtest.h"

namespace ringd {
namespace {

TEST(FileTest, TwoThreadsMayReplaceOneFile) {
  const std::string path = testing::TempDir() + "/shared";
  const std::string bytes(100'000, 'x');
  const auto replace = [&] {
    for (int i = 0; i < 50; ++i) {
      ASSERT_EQ(WriteFileAtomically(path, bytes), absl::OkStatus());
      ASSERT_EQ(ReadFile(path, bytes.size(), "file").value_or("").size(), bytes.size());
    }
  };
  std::thread other(replace);
  replace();
  other.join();
}

}  // namespace
}  // namespace ringd
