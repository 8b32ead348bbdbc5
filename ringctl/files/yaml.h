// YAML (and so JSON) as a small tree of text that knows its lines.
//
// yaml-cpp does the syntax. Its own tree is not used, since that takes a key given twice in
// silence, ignores `<<`, and puts no bound on what aliases stand for.

#pragma once

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace ringd {

struct Yaml {
  using Ptr = std::shared_ptr<const Yaml>;
  enum class Kind { kNull, kText, kList, kMap };

  struct Field {
    std::string key;
    int line = 0;
    Ptr value;
  };

  // Null if this is no map or has no such key.
  const Yaml* Find(absl::string_view key) const;

  // For building a tree to write.
  static Yaml Text(std::string text) { return {.kind = Kind::kText, .text = std::move(text)}; }
  static Yaml Literal(std::string text) {
    return {.kind = Kind::kText, .text = std::move(text), .is_literal = true};
  }
  static Yaml List() { return {.kind = Kind::kList}; }
  static Yaml Map() { return {.kind = Kind::kMap}; }
  static Yaml OneLineMap() { return {.kind = Kind::kMap, .on_one_line = true}; }
  void Add(Yaml item) { items.push_back(std::make_shared<Yaml>(std::move(item))); }
  void Set(std::string key, Yaml value) {
    fields.push_back({std::move(key), 0, std::make_shared<Yaml>(std::move(value))});
  }

  Kind kind = Kind::kNull;
  int line = 0;
  std::string text;
  std::vector<Ptr> items;
  // In the file's order, with merges done.
  std::vector<Field> fields;
  // When written: a number or a boolean, which gets no quotes.
  bool is_literal = false;
  bool on_one_line = false;
};

// The documents of a file that are not empty. `path` is for messages.
absl::StatusOr<std::vector<Yaml::Ptr>> ParseYaml(const std::string& path, std::string text);

std::string WriteYaml(const Yaml& root);
std::string WriteJson(const Yaml& root);

}  // namespace ringd
