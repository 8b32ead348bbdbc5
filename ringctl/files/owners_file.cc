#include "ringctl/files/owners_file.h"

#include <algorithm>
#include <map>
#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "base/limits.h"
#include "base/read_file.h"
#include "base/status.h"
#include "base/text.h"
#include "base/text_file.h"
#include "ringctl/files/key_file.h"
#include "ringctl/files/terminal.h"

namespace ringd {
namespace {

constexpr size_t kMaxOwnersFileBytes = 256 * kMiB;

using Fields = std::vector<absl::string_view>;

struct Row {
  absl::string_view text;
  int line;
};

// The first of these that at least half of the rows have.
char SeparatorOf(const std::vector<Row>& rows) {
  for (const char separator : {'\t', ';', ',', ' '}) {
    const size_t count = std::count_if(rows.begin(), rows.end(), [&](const Row& row) {
      return absl::StrContains(row.text, separator);
    });
    if (2 * count >= rows.size()) return separator;
  }
  return '\t';
}

// A key may have the separator in it, so its pieces are joined again later.
Fields Split(absl::string_view text, char separator) {
  Fields fields = absl::StrSplit(text, separator);
  if (separator == ' ') std::erase(fields, "");
  while (!fields.empty() && absl::StripAsciiWhitespace(fields.back()).empty()) fields.pop_back();
  return fields;
}

bool IsQuoted(absl::string_view text) {
  return text.size() >= 2 && text.front() == '"' && text.back() == '"';
}

std::string Unquoted(absl::string_view text) {
  if (!IsQuoted(text)) return std::string(text);
  return absl::StrReplaceAll(text.substr(1, text.size() - 2), {{"\"\"", "\""}});
}

// How many columns the file has: the count of fields that most rows have, and of two that are as
// common the lower.
size_t ColumnCount(const std::vector<Row>& rows, char separator) {
  std::map<size_t, size_t> rows_with = {{2, 0}};
  for (const Row& row : rows) {
    const Fields fields = Split(row.text, separator);
    if (fields.size() < 2) continue;
    // Separators within a quoted key make no column.
    const auto key_end = fields[0].substr(0, 1) != "\""
                             ? fields.begin()
                             : std::find_if(fields.begin(), fields.end() - 1,
                                            [](auto field) { return absl::EndsWith(field, "\""); });
    ++rows_with[std::max<size_t>(2, fields.end() - key_end)];
  }
  return std::max_element(rows_with.begin(), rows_with.end(),
                          [](auto a, auto b) { return a.second < b.second; })
      ->first;
}

// Whether the line could be the names of the columns. So could the key "monkey" on a node "host".
bool MayBeHeading(const OwnerLine& line) {
  for (const char* word : {"address", "addr", "owner", "server", "node", "host", "expected"}) {
    if (absl::EqualsIgnoreCase(line.owner, word))
      return absl::StrContains(absl::AsciiStrToLower(line.key), "key");
  }
  return false;
}

// Such as "key", "cache key", "KEY_NAME" and "cacheKey", but not "monkey" or "key:1".
bool NamesKeyColumn(absl::string_view text) {
  if (std::any_of(text.begin(), text.end(), absl::ascii_isdigit)) return false;
  const std::vector<std::string> words = absl::StrSplit(
      absl::AsciiStrToLower(absl::StrReplaceAll(text, {{"Key", " key "}, {"Keys", " keys "}})),
      absl::ByAnyChar(" _-#"));
  return std::any_of(words.begin(), words.end(),
                     [](const std::string& word) { return word == "key" || word == "keys"; });
}

// Files that were joined have a heading each, so one may stand anywhere.
void DropHeadings(const std::string& path, std::vector<OwnerLine>& lines) {
  std::set<std::string> owners;
  for (const OwnerLine& line : lines) {
    if (!MayBeHeading(line)) owners.insert(line.owner);
  }
  const int first = lines.empty() ? 0 : lines[0].line;
  std::erase_if(lines, [&](const OwnerLine& line) {
    if (!MayBeHeading(line)) return false;
    const bool is_worded_as_heading = NamesKeyColumn(line.key);
    const bool is_of_a_node = owners.contains(line.owner);
    const bool is_heading = is_worded_as_heading && (line.line == first || !is_of_a_node);
    if (line.line == first && is_worded_as_heading == is_of_a_node) {
      Warn(absl::StrCat(Place(path, line.line), ": this may be a heading or a key, and is read as ",
                        is_heading ? "a heading; if it is a key, move it further down"
                                   : "a key; if it is a heading, delete it"));
    }
    return is_heading;
  });
}

// Requires at least `columns` fields.
OwnerLine ReadLine(const Fields& fields, size_t columns, char separator) {
  const size_t last_of_key = fields.size() - columns;
  const absl::string_view key(fields[0].data(), fields[last_of_key].end() - fields[0].begin());
  // After its key, `ringctl lookup` prints a name and an address, and more such pairs for replicas.
  const absl::string_view owner =
      absl::StripAsciiWhitespace(fields[last_of_key + (columns == 2 ? 1 : 2)]);
  // Quotes belong to the key, unless a spreadsheet would have put them there.
  const bool was_quoted = separator == ',' || separator == ';' || IsQuoted(owner) ||
                          (key.size() > 2 && absl::StrContains(key, "\"\""));
  return {was_quoted ? Unquoted(key) : std::string(key), Unquoted(owner)};
}

}  // namespace

absl::StatusOr<std::vector<OwnerLine>> ReadOwnersFile(const std::string& path) {
  RINGD_ASSIGN_OR_RETURN(const std::string text,
                         ReadFile(path, kMaxOwnersFileBytes, "file of owners", ReadText));
  std::vector<Row> rows;
  int number = 0;
  bool has_warned = false;
  for (const absl::string_view line : absl::StrSplit(text, '\n')) {
    ++number;
    has_warned = has_warned || WarnOfCarriageReturn(path, number, line);
    const bool is_comment = absl::StartsWith(line, "#") && !absl::StrContains(line, '\t');
    if (!is_comment && !absl::StripAsciiWhitespace(line).empty()) rows.push_back({line, number});
  }

  const char separator = SeparatorOf(rows);
  const size_t columns = ColumnCount(rows, separator);
  std::vector<OwnerLine> lines;
  for (const Row& row : rows) {
    const Fields fields = Split(row.text, separator);
    if (fields.empty()) continue;
    const auto refuse = [&](absl::string_view cause) {
      return absl::InvalidArgumentError(absl::StrCat(Place(path, row.line), ": ", cause));
    };
    if (fields.size() < columns || (columns > 2 && columns % 2 == 0)) {
      return refuse(
          absl::StrCat("expected ", columns == 3 ? "key TAB name TAB address" : "key TAB address",
                       ", but ", Quote(row.text), " has ", Counted(fields.size(), "column")));
    }
    OwnerLine line = ReadLine(fields, columns, separator);
    line.line = row.line;
    if (line.key.size() > kMaxKeyBytes) {
      return refuse(absl::StrCat("the key is past the limit of ", kMaxKeyBytes / kKiB, " KiB"));
    }
    if (line.owner.empty()) return refuse("the address is empty; write - for no owner");
    lines.push_back(std::move(line));
  }
  DropHeadings(path, lines);
  if (lines.empty()) return absl::InvalidArgumentError(path + " has no keys");
  return lines;
}

}  // namespace ringd
