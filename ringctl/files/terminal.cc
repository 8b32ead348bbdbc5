#include "ringctl/files/terminal.h"

#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <clocale>
#include <cmath>
#include <cstdio>
#include <cwchar>
#include <system_error>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "absl/time/clock.h"
#include "base/json.h"
#include "base/text.h"

namespace ringd {
namespace {

// Say is also called from the threads of a lease and of gRPC.
std::atomic<bool> progress_is_shown = false;

void ClearProgress() {
  if (progress_is_shown.exchange(false)) std::fputs("\r\x1b[K", stderr);
}

// In terminal cells.
size_t Width(absl::string_view text) {
  [[maybe_unused]] static const char* const kLocale = std::setlocale(LC_CTYPE, "C.UTF-8");
  size_t width = 0;
  while (!text.empty()) {
    const int cells = wcwidth(static_cast<wchar_t>(TakeCharacter(text).value_or('?')));
    width += cells < 0 ? 1 : cells;
  }
  return width;
}

}  // namespace

void Print(absl::string_view bytes) {
  if (progress_is_shown && OutputIsTerminal()) ClearProgress();
  std::fwrite(bytes.data(), 1, bytes.size(), stdout);
}

void PrintLine(absl::string_view text) { Print(Printable(text) + "\n"); }

void PrintJson(const google::protobuf::Message& message) { Print(ToJson(message) + "\n"); }

absl::Status FlushOutput() {
  if (std::fflush(stdout) == 0 && std::ferror(stdout) == 0) return absl::OkStatus();
  return absl::FailedPreconditionError("cannot write the output: " +
                                       std::generic_category().message(errno));
}

bool OutputIsTerminal() {
  static const bool kIsTerminal = isatty(STDOUT_FILENO) != 0;
  return kIsTerminal;
}

void Say(absl::string_view message) {
  std::fflush(stdout);
  ClearProgress();
  std::fprintf(stderr, "ringctl: %s\n", Printable(message).c_str());
}

void Warn(absl::string_view message) { Say(absl::StrCat("warning: ", message)); }

Columns::Columns(const std::vector<std::string>& headings) : rows_(1) {
  for (absl::string_view heading : headings) {
    to_the_right_.push_back(absl::ConsumePrefix(&heading, ">"));
    rows_[0].emplace_back(heading);
  }
}

void Columns::Add(const std::vector<std::string>& cells) {
  std::vector<std::string>& row = rows_.emplace_back(to_the_right_.size());
  std::transform(cells.begin(), cells.end(), row.begin(), Printable);
}

void Columns::Print(absl::string_view indent) const {
  std::vector<size_t> widths(to_the_right_.size());
  for (size_t column = 0; column < widths.size(); ++column) {
    for (size_t row = 1; row < rows_.size(); ++row) {
      widths[column] = std::max(widths[column], Width(rows_[row][column]));
    }
    if (widths[column] > 0) widths[column] = std::max(widths[column], Width(rows_[0][column]));
  }
  for (const std::vector<std::string>& row : rows_) {
    std::string line(indent);
    for (size_t column = 0; column < widths.size(); ++column) {
      if (widths[column] == 0) continue;
      const std::string padding(widths[column] - Width(row[column]), ' ');
      absl::StrAppend(&line, to_the_right_[column] ? padding + row[column] : row[column] + padding,
                      "  ");
    }
    absl::StripTrailingAsciiWhitespace(&line);
    if (!line.empty()) ringd::Print(line + "\n");
  }
}

std::string Bar(double value, double max) {
  constexpr int kCells = 24;
  constexpr const char* kEighths[] = {"", "▏", "▎", "▍", "▌", "▋", "▊", "▉"};
  const int64_t eighths =
      value > 0 ? std::max<int64_t>(1, std::llround(8 * kCells * value / max)) : 0;
  std::string bar;
  for (int64_t cell = 0; cell < eighths / 8; ++cell) bar += "█";
  return bar + kEighths[eighths % 8];
}

Progress::Progress() {
  if (isatty(STDERR_FILENO) == 0) next_ = absl::InfiniteFuture();
}

Progress::~Progress() { ClearProgress(); }

void Progress::Show(absl::string_view text) {
  if (absl::Now() < next_) return;
  next_ = absl::Now() + absl::Milliseconds(100);
  std::fprintf(stderr, "\r\x1b[K%s", Printable(text).c_str());
  progress_is_shown = true;
}

}  // namespace ringd
