#include "base/text_file.h"

#include <fstream>

#include "base/limits.h"
#include "gtest/gtest.h"

namespace ringd {
namespace {

using namespace std::string_literals;

absl::StatusOr<std::string> Read(const std::string& bytes) {
  const std::string path = testing::TempDir() + "/text";
  std::ofstream(path, std::ios::binary) << bytes;
  return ReadFile(path, kGiB, "file", ReadText);
}

TEST(ReadText, GivesTheSameTextHoweverItWasSaved) {
  for (const std::string& saved :
       {"a\né\n"s, "a\r\né\r\n"s, "a\ré\r"s, "\xEF\xBB\xBF"s + "a\r\né\r",
        "\xFF\xFE"s + "a\0\r\0\n\0\xE9\0\n\0"s, "\xFE\xFF\0"s + "a\0\n\0\xE9\0\n"s}) {
    EXPECT_EQ(Read(saved).value(), "a\né\n") << saved;
  }
}

TEST(ReadText, LeavesOtherBytesAlone) {
  for (const std::string& text : {""s, "a"s, "\xFF\n"s, "a\rb\nc\n"s})
    EXPECT_EQ(Read(text).value(), text);
}

TEST(ReadText, JoinsWhatTheEndOfAPieceCuts) {
  const std::string start(kMiB - 1, 'x');
  EXPECT_TRUE(Read(start + "\r\ny\rz\n").value() == start + "\ny\rz\n");

  std::string utf16 = "\xFF\xFE";
  while (utf16.size() < kMiB - 2) utf16 += "x\0"s;
  EXPECT_TRUE(Read(utf16 + "\x3D\xD8\x00\xDE"s).value().ends_with("x\U0001F600"));
}

TEST(ReadText, RefusesBrokenUtf16) {
  for (const std::string& saved : {"\xFF\xFE"s + "a", "\xFF\xFE\x00\xDE"s}) {
    EXPECT_TRUE(Read(saved).status().message().find("starts as UTF-16 but is not") !=
                std::string::npos);
  }
}

}  // namespace

}  // namespace ringd
