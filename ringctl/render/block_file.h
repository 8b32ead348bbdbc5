// The container of a table file: one run of bytes, stored in small blocks that each have their own
// check, so that a reader can trust one part by itself. docs/guides/client-php.md has the
// format.

#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"

namespace ringd {

// Numbers of four bytes, one after another.
std::string PackNumbers(const std::vector<size_t>& numbers);

class BlockFile {
 public:
  // `root_count` is how many numbers Finish will be given.
  BlockFile(absl::string_view first_line, size_t root_count);

  // These return the offset of what they added.
  size_t Add(absl::string_view bytes);
  size_t AddList(const std::vector<std::string>& items);

  // Puts `roots` in the head, where a reader starts, and returns the file.
  std::string Finish(const std::vector<size_t>& roots) &&;

 private:
  std::string content_;
};

}  // namespace ringd
