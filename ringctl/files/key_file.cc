#include "ringctl/files/key_file.h"

#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "base/limits.h"
#include "base/read_file.h"
#include "base/status.h"
#include "base/text.h"

namespace ringd {
namespace {

class LineCutter {
 public:
  LineCutter(const std::string& path, absl::FunctionRef<absl::Status(Lines)> take)
      : path_(path), take_(take) {}

  absl::Status Add(absl::string_view piece) {
    absl::StrAppend(&pending_, piece);
    absl::string_view rest = pending_;
    // Classic Mac OS, and some spreadsheets still, end lines with a CR alone.
    if (line_ == 1 && !absl::StrContains(rest, '\n') && rest.find('\r') < rest.size() - 1)
      line_end_ = '\r';
    std::vector<absl::string_view> texts;
    std::vector<int> numbers;
    bool too_long = false;
    for (size_t end = 0; !too_long && (end = rest.find(line_end_)) != absl::string_view::npos;) {
      absl::string_view line = absl::StripSuffix(rest.substr(0, end), "\r");
      if (line_ == 1) line = WithoutByteOrderMark(line);
      too_long = line.size() > kMaxKeyBytes;
      if (too_long) break;
      if (!line.empty()) {
        texts.push_back(line);
        numbers.push_back(line_);
      }
      ++line_;
      rest.remove_prefix(end + 1);
    }
    if (!texts.empty()) RINGD_RETURN_IF_ERROR(take_({texts, numbers}));
    // An unfinished line may still lose a byte-order mark and a CR.
    if (too_long || rest.size() > kMaxKeyBytes + 4) {
      return absl::InvalidArgumentError(absl::StrCat(
          Place(path_, line_), ": the key is past the limit of ", kMaxKeyBytes / kKiB, " KiB"));
    }
    pending_.erase(0, pending_.size() - rest.size());
    return absl::OkStatus();
  }

  absl::Status Finish() { return Add({&line_end_, 1}); }

 private:
  const std::string& path_;
  absl::FunctionRef<absl::Status(Lines)> take_;
  std::string pending_;
  char line_end_ = '\n';
  int line_ = 1;
};

}  // namespace

absl::Status ReadKeyFile(const std::string& path, absl::FunctionRef<absl::Status(Lines)> take) {
  LineCutter cutter(path, take);
  // What Windows PowerShell writes. Only such a file is held whole.
  std::string utf16;
  bool is_first = true;
  RINGD_RETURN_IF_ERROR(ReadPieces(path, [&](absl::string_view piece) {
    if (std::exchange(is_first, false) ? !IsUtf16(piece) : utf16.empty()) return cutter.Add(piece);
    absl::StrAppend(&utf16, piece);
    return absl::OkStatus();
  }));
  if (!utf16.empty()) {
    RINGD_ASSIGN_OR_RETURN(const std::string text, FromUtf16(path, utf16));
    for (size_t at = 0; at < text.size(); at += kMiB) {
      RINGD_RETURN_IF_ERROR(cutter.Add(absl::string_view(text).substr(at, kMiB)));
    }
  }
  return cutter.Finish();
}

}  // namespace ringd
