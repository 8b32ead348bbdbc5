#include "ringctl/render/block_file.h"

#include "base/bytes.h"
#include "ring/hash/xxh3.h"

namespace ringd {
namespace {

constexpr size_t kNumberBytes = sizeof(uint32_t);
constexpr size_t kStampOffset = 16;
constexpr size_t kBlockCountOffset = kStampOffset + sizeof(uint64_t);
constexpr size_t kPayloadBytes = 1024 - sizeof(uint64_t);

}  // namespace

std::string PackNumbers(const std::vector<size_t>& numbers) {
  std::string bytes;
  // The server's limit on all tables together keeps every offset under 4 GiB.
  for (const size_t number : numbers) AppendInteger(static_cast<uint32_t>(number), bytes);
  return bytes;
}

BlockFile::BlockFile(absl::string_view first_line, size_t root_count) : content_(first_line) {
  content_.resize(kBlockCountOffset + kNumberBytes * (1 + root_count));
}

size_t BlockFile::Add(absl::string_view bytes) {
  content_.append(bytes.data(), bytes.size());
  return content_.size() - bytes.size();
}

size_t BlockFile::AddList(const std::vector<std::string>& items) {
  std::vector<size_t> numbers = {items.size(), content_.size() + kNumberBytes * (items.size() + 2)};
  for (const std::string& item : items) numbers.push_back(numbers.back() + item.size());
  const size_t offset = Add(PackNumbers(numbers));
  for (const std::string& item : items) Add(item);
  return offset;
}

std::string BlockFile::Finish(const std::vector<size_t>& roots) && {
  const size_t block_count = (content_.size() + kPayloadBytes - 1) / kPayloadBytes;
  content_.resize(block_count * kPayloadBytes);
  const std::string head = PackNumbers({block_count}) + PackNumbers(roots);
  content_.replace(kBlockCountOffset, head.size(), head);
  std::string stamp;
  AppendInteger(Xxh3(content_), stamp);
  content_.replace(kStampOffset, stamp.size(), stamp);

  std::string file;
  for (size_t block = 0; block < block_count; ++block) {
    const std::string payload = content_.substr(block * kPayloadBytes, kPayloadBytes);
    // With the stamp and the number, a sound block of another file or place fails its check too.
    std::string checked = stamp + PackNumbers({block});
    checked += payload;
    file += payload;
    AppendInteger(Xxh3(checked), file);
  }
  return file;
}

}  // namespace ringd
