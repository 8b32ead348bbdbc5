#include "ringctl/files/yaml.h"

#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/parser.h>

#include <algorithm>
#include <optional>
#include <sstream>

#include "absl/container/flat_hash_map.h"
#include "absl/container/flat_hash_set.h"
#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "base/limits.h"
#include "base/read_file.h"
#include "base/status.h"
#include "base/text.h"

namespace ringd {
namespace {

// What a file may stand for with its aliases written out, counting each value as its text and
// kValueCost more. The largest ring file that a server can hold comes to less than half of it.
constexpr size_t kMaxExpandedBytes = 128 * kMiB;
constexpr size_t kValueCost = 32;
// yaml-cpp scans a whole line before it reports any of it, at some hundred bytes for each value.
constexpr ptrdiff_t kMaxInlineValues = 2'000'000;
constexpr size_t kMaxDepth = 32;

// yaml-cpp's own way to stop a parse is an exception.
[[noreturn]] void Fail(int line, const std::string& message) {
  YAML::Mark mark;
  mark.line = line - 1;
  throw YAML::ParserException(mark, message);
}

class TreeBuilder final : public YAML::EventHandler {
 public:
  std::vector<Yaml::Ptr> documents;

  void OnDocumentStart(const YAML::Mark& mark) override {
    // At a character that it can neither use nor refuse, yaml-cpp reports empty documents for ever.
    if (mark.pos == document_start_) Fail(mark.line + 1, "a comma or other mark is out of place");
    document_start_ = mark.pos;
    anchors_.clear();
  }
  void OnDocumentEnd() override {}

  void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    Open(Yaml::Kind::kNull, mark, anchor);
    Close();
  }

  void OnScalar(const YAML::Mark& mark, const std::string&, YAML::anchor_t anchor,
                const std::string& value) override {
    Open(Yaml::Kind::kText, mark, anchor);
    open_.back().node.text = value;
    Spend(value.size(), mark.line + 1);
    Close();
  }

  void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    const auto found = anchors_.find(anchor);
    if (found == anchors_.end()) Fail(mark.line + 1, "an alias refers to what it is part of");
    Spend(found->second.cost, mark.line + 1);
    Attach(found->second.node);
  }

  void OnSequenceStart(const YAML::Mark& mark, const std::string&, YAML::anchor_t anchor,
                       YAML::EmitterStyle::value) override {
    Open(Yaml::Kind::kList, mark, anchor);
  }
  void OnSequenceEnd() override { Close(); }

  void OnMapStart(const YAML::Mark& mark, const std::string&, YAML::anchor_t anchor,
                  YAML::EmitterStyle::value) override {
    Open(Yaml::Kind::kMap, mark, anchor);
  }
  void OnMapEnd() override { Close(); }

 private:
  struct Unfinished {
    Yaml node;
    YAML::anchor_t anchor;
    size_t spent_before;
    // A map's key that waits for its value.
    Yaml::Ptr key;
  };

  struct Anchored {
    Yaml::Ptr node;
    size_t cost;
  };

  void Spend(size_t bytes, int line) {
    spent_ += bytes;
    if (spent_ > kMaxExpandedBytes)
      Fail(line, "the file is past the limit of 128 MiB in memory, counting its aliases");
  }

  void Open(Yaml::Kind kind, const YAML::Mark& mark, YAML::anchor_t anchor) {
    if (open_.size() == kMaxDepth) Fail(mark.line + 1, "values are nested too deeply");
    open_.push_back({{.kind = kind, .line = mark.line + 1}, anchor, spent_});
    Spend(kValueCost, mark.line + 1);
  }

  void Close() {
    Unfinished done = std::move(open_.back());
    open_.pop_back();
    if (done.node.kind == Yaml::Kind::kMap) Merge(done.node);
    auto node = std::make_shared<const Yaml>(std::move(done.node));
    if (done.anchor != YAML::NullAnchor) anchors_[done.anchor] = {node, spent_ - done.spent_before};
    Attach(std::move(node));
  }

  void Attach(Yaml::Ptr node) {
    if (open_.empty()) {
      if (node->kind != Yaml::Kind::kNull) documents.push_back(std::move(node));
      return;
    }
    Unfinished& parent = open_.back();
    if (parent.node.kind == Yaml::Kind::kList) {
      parent.node.items.push_back(std::move(node));
    } else if (parent.key == nullptr) {
      if (node->kind != Yaml::Kind::kText) Fail(node->line, "a key must be text");
      parent.key = std::move(node);
    } else {
      parent.node.fields.push_back({parent.key->text, parent.key->line, std::move(node)});
      parent.key = nullptr;
    }
  }

  // Replaces `<<` by the fields of the maps that it names, where the map has none of its own.
  static void Merge(Yaml& map) {
    absl::flat_hash_set<std::string> keys;
    std::vector<Yaml::Ptr> sources;
    for (const Yaml::Field& field : map.fields) {
      if (!keys.insert(field.key).second) Fail(field.line, Quote(field.key) + " is given twice");
      if (field.key != "<<") continue;
      sources =
          field.value->kind == Yaml::Kind::kList ? field.value->items : std::vector{field.value};
    }
    std::erase_if(map.fields, [](const Yaml::Field& field) { return field.key == "<<"; });
    for (const Yaml::Ptr& source : sources) {
      if (source->kind != Yaml::Kind::kMap) Fail(map.line, "only maps can be merged with <<");
      for (const Yaml::Field& field : source->fields) {
        if (keys.insert(field.key).second) map.fields.push_back(field);
      }
    }
  }

  std::vector<Unfinished> open_;
  absl::flat_hash_map<YAML::anchor_t, Anchored> anchors_;
  int document_start_ = -1;
  size_t spent_ = 0;
};

// The code unit of a `\uXXXX` at the start of `text`.
std::optional<uint32_t> EscapedUnit(absl::string_view text) {
  uint32_t unit = 0;
  if (text.size() < 6 || !absl::StartsWith(text, "\\u") ||
      !absl::SimpleHexAtoi(text.substr(2, 4), &unit)) {
    return std::nullopt;
  }
  return unit;
}

// JSON escapes a character past U+FFFF as a surrogate pair, which yaml-cpp refuses.
std::string JoinSurrogates(absl::string_view json) {
  std::string joined;
  while (!json.empty()) {
    const uint32_t high = EscapedUnit(json).value_or(0);
    const uint32_t low = high >> 10 == 0x36 ? EscapedUnit(json.substr(6)).value_or(0) : 0;
    const size_t length = low >> 10 == 0x37 ? 12 : json[0] == '\\' ? 2 : 1;
    if (length == 12) {
      absl::StrAppendFormat(&joined, "\\U%08x", 0x10000 + ((high & 0x3FF) << 10 | (low & 0x3FF)));
    } else {
      absl::StrAppend(&joined, json.substr(0, length));
    }
    json = absl::ClippedSubstr(json, length);
  }
  return joined;
}

// What yaml-cpp would misread, or report without its cause.
absl::Status CheckCharacters(const std::string& path, absl::string_view text, bool is_json) {
  int number = 0;
  for (const absl::string_view line : absl::StrSplit(text, '\n')) {
    ++number;
    const absl::string_view content = absl::StripLeadingAsciiWhitespace(line);
    if (absl::StartsWith(content, "#")) continue;
    const char* problem = nullptr;
    if (!IsUtf8(line) || absl::StrContains(line, '\0')) problem = "the line is not UTF-8 text";
    if (!is_json && !content.empty() && line[0] == '\t' && content[0] == '-') {
      problem = "YAML is indented with spaces, not tabs";
    }
    if (problem != nullptr) {
      return absl::InvalidArgumentError(absl::StrCat(Place(path, number), ": ", problem));
    }
  }
  return absl::OkStatus();
}

}  // namespace

const Yaml* Yaml::Find(absl::string_view key) const {
  for (const Field& field : fields) {
    if (field.key == key) return field.value.get();
  }
  return nullptr;
}

absl::StatusOr<std::vector<Yaml::Ptr>> ParseYaml(const std::string& path, std::string text) {
  const bool is_json = absl::StartsWith(absl::StripLeadingAsciiWhitespace(text), "{");
  RINGD_RETURN_IF_ERROR(CheckCharacters(path, text, is_json));
  const auto starts_value = [](char c) { return c == '[' || c == '{' || c == ','; };
  if (std::count_if(text.begin(), text.end(), starts_value) > kMaxInlineValues) {
    return absl::InvalidArgumentError(absl::StrCat(
        Place(path, 1), ": the file is past the limit of ", Grouped(kMaxInlineValues), " values"));
  }
  std::istringstream stream(is_json ? JoinSurrogates(text) : std::move(text));
  TreeBuilder builder;
  try {
    YAML::Parser parser(stream);
    while (parser.HandleNextDocument(builder)) {
    }
  } catch (const YAML::Exception& error) {
    return absl::InvalidArgumentError(
        absl::StrCat(Place(path, std::max(error.mark.line + 1, 1)), ": ", error.msg));
  }
  return std::move(builder.documents);
}

}  // namespace ringd
