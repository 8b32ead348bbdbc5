#include "base/text_file.h"

#include <iconv.h>

#include <algorithm>
#include <cerrno>
#include <memory>
#include <optional>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "base/limits.h"
#include "base/status.h"
#include "base/text.h"

namespace ringd {
namespace {

// The longest byte-order mark.
constexpr size_t kMarkBytes = 3;

// Holds back whatever the next piece could give another meaning.
class Decoder {
 public:
  // Nothing if the bytes are marked as UTF-16 and are not.
  std::optional<std::string> Add(absl::string_view piece, bool is_last) {
    absl::StrAppend(&bytes_, piece);
    if (!has_started_) {
      if (!is_last && bytes_.size() < kMarkBytes && !absl::StrContains(bytes_, '\n')) return "";
      has_started_ = true;
      if (bytes_.starts_with("\xFF\xFE") || bytes_.starts_with("\xFE\xFF")) {
        iconv_t converter = iconv_open("UTF-8", "UTF-16");
        if (reinterpret_cast<intptr_t>(converter) == -1) return std::nullopt;
        utf16_.reset(converter);
      }
      bytes_ = std::string(WithoutByteOrderMark(bytes_));
    }
    if (utf16_ == nullptr) {
      text_ += std::exchange(bytes_, {});
    } else if (!Convert() || (is_last && !bytes_.empty())) {
      return std::nullopt;
    }
    return TakeText(is_last);
  }

 private:
  // Leaves the start of an unfinished character in `bytes_`.
  bool Convert() {
    std::string converted(2 * bytes_.size(), '\0');
    char* in = bytes_.data();
    char* out = converted.data();
    size_t in_left = bytes_.size();
    size_t out_left = converted.size();
    const bool is_good =
        iconv(utf16_.get(), &in, &in_left, &out, &out_left) != static_cast<size_t>(-1) ||
        errno == EINVAL;
    text_.append(converted.data(), out);
    bytes_.erase(0, bytes_.size() - in_left);
    return is_good;
  }

  std::string TakeText(bool is_last) {
    const size_t held = !is_last && text_.ends_with('\r') ? 1 : 0;
    std::string text = absl::StrReplaceAll(absl::string_view(text_).substr(0, text_.size() - held),
                                           {{"\r\n", "\n"}});
    text_.erase(0, text_.size() - held);
    if (!cr_ends_lines_ && text.find_first_of("\r\n") != std::string::npos) {
      cr_ends_lines_ = !absl::StrContains(text, '\n');
    }
    if (cr_ends_lines_.value_or(false)) std::replace(text.begin(), text.end(), '\r', '\n');
    if (is_last && text.ends_with('\r')) text.back() = '\n';
    return text;
  }

  bool has_started_ = false;
  std::unique_ptr<void, int (*)(iconv_t)> utf16_{nullptr, iconv_close};
  // Not yet decoded, and decoded but not yet given.
  std::string bytes_;
  std::string text_;
  // Unknown until a piece has a line end.
  std::optional<bool> cr_ends_lines_;
};

}  // namespace

absl::Status ReadText(const std::string& path, TakePiece take) {
  Decoder decoder;
  const auto add = [&](absl::string_view piece, bool is_last) {
    if (const std::optional<std::string> text = decoder.Add(piece, is_last)) return take(*text);
    return absl::InvalidArgumentError(ShownPath(path) + " starts as UTF-16 but is not");
  };
  RINGD_RETURN_IF_ERROR(
      ReadPieces(path, [&](absl::string_view piece) { return add(piece, false); }));
  return add("", true);
}

absl::StatusOr<std::string> ReadTextFile(const std::string& path, absl::string_view kind) {
  RINGD_ASSIGN_OR_RETURN(std::string text, ReadFile(path, kMaxRingFileBytes, kind, ReadText));
  std::replace(text.begin(), text.end(), '\r', '\n');
  return text;
}

}  // namespace ringd
