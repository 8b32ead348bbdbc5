#include "ring/formats/backup.h"

#include "tests/support/rings.h"

namespace ringd {
namespace {

std::string TwoRings() {
  BackupWriter writer;
  std::string file = writer.Begin();
  file += writer.Add(Parse<v1::Image>("ring {name: 'a'} arcs: 'xyz'"));
  file += writer.Add(Parse<v1::Image>("ring {name: 'b'}"));
  return file + writer.End();
}

TEST(Backup, ReadsWhatWasWritten) {
  const std::vector<v1::Image> images = Must(ReadBackup(TwoRings()));
  ASSERT_EQ(images.size(), 2U);
  EXPECT_EQ(images[0].arcs(), "xyz");
  EXPECT_EQ(images[1].ring().name(), "b");
}

TEST(Backup, NoticesEveryCutAndEveryFlippedByte) {
  const std::string file = TwoRings();
  for (size_t i = 0; i < file.size(); ++i) {
    EXPECT_FALSE(ReadBackup(file.substr(0, i)).ok()) << i;
    std::string flipped = file;
    flipped[i] ^= 4;
    EXPECT_FALSE(ReadBackup(flipped).ok()) << i;
  }
  EXPECT_THAT(ReadBackup(file + "x"), IsError(absl::StatusCode::kDataLoss, "damaged"));
}

TEST(BackupReader, GivesEachImageAndFindsDamageBeforeTheEnd) {
  std::string file = TwoRings();
  file[file.rfind("\x0a\x01"
                  "b") +
       2] = 'c';
  std::string names;
  const auto take = [&](const v1::Image& image, absl::string_view serialized) {
    EXPECT_EQ(serialized, image.SerializeAsString());
    names += image.ring().name();
    return absl::OkStatus();
  };
  BackupReader reader;
  size_t read = 0;
  while (read < file.size()) {
    if (!reader.Add(file.substr(read++, 1), take).ok()) break;
  }
  EXPECT_EQ(names, "a");
  EXPECT_EQ(file.size() - read, RecordWriter().End().size());
}

TEST(Backup, ALaterFormatIsRefusedByName) {
  EXPECT_THAT(ReadBackup("ringd backup 2\n"),
              IsError(absl::StatusCode::kFailedPrecondition, "format \"2\""));
}

}  // namespace
}  // namespace ringd
