#include "ringctl/files/key_file.h"

#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "base/limits.h"
#include "base/status.h"
#include "base/text_file.h"
#include "ringctl/files/terminal.h"

namespace ringd {

bool WarnOfCarriageReturn(const std::string& path, int number, absl::string_view line) {
  if (!absl::StrContains(line, '\r')) return false;
  Warn(Place(path, number) + ": other lines end in LF, so the CR in this one counts as part of it");
  return true;
}

absl::Status ReadKeyFile(const std::string& path, absl::FunctionRef<absl::Status(Lines)> take) {
  std::string pending;
  int number = 1;
  bool has_warned = false;
  const auto add = [&](absl::string_view piece) {
    absl::StrAppend(&pending, piece);
    absl::string_view rest = pending;
    std::vector<absl::string_view> texts;
    std::vector<int> numbers;
    for (size_t end = 0; (end = rest.find('\n')) <= kMaxKeyBytes; ++number) {
      if (end > 0) {
        texts.push_back(rest.substr(0, end));
        numbers.push_back(number);
        has_warned = has_warned || WarnOfCarriageReturn(path, number, texts.back());
      }
      rest.remove_prefix(end + 1);
    }
    if (!texts.empty()) RINGD_RETURN_IF_ERROR(take({texts, numbers}));
    if (rest.size() > kMaxKeyBytes) {
      return absl::InvalidArgumentError(absl::StrCat(
          Place(path, number), ": the key is past the limit of ", kMaxKeyBytes / kKiB, " KiB"));
    }
    pending.erase(0, pending.size() - rest.size());
    return absl::OkStatus();
  };
  RINGD_RETURN_IF_ERROR(ReadText(path, add));
  return add("\n");
}

}  // namespace ringd
