#include <yaml-cpp/emitter.h>

#include <algorithm>

#include "absl/strings/ascii.h"
#include "ringctl/files/yaml.h"

namespace ringd {
namespace {

// Whether every YAML reader takes the word for text without quotes.
bool IsPlainWord(const std::string& text) {
  const auto may_follow = [](char c) { return absl::ascii_isalnum(c) || c == '_' || c == '-'; };
  if (text.empty() || !absl::ascii_isalpha(text[0]) ||
      !std::all_of(text.begin(), text.end(), may_follow)) {
    return false;
  }
  const std::string lower = absl::AsciiStrToLower(text);
  const auto special = {"null", "true", "false", "yes", "no", "on", "off", "y", "n"};
  return std::find(special.begin(), special.end(), lower) == special.end();
}

void Emit(const Yaml& node, bool as_json, YAML::Emitter& out) {
  const auto emit_text = [&](const std::string& text) {
    if (as_json || !IsPlainWord(text)) out << YAML::DoubleQuoted;
    out << text;
  };
  if (node.kind == Yaml::Kind::kText) {
    node.is_literal ? void(out << node.text) : emit_text(node.text);
    return;
  }
  if (as_json || node.on_one_line || (node.items.empty() && node.fields.empty())) out << YAML::Flow;
  const bool is_list = node.kind == Yaml::Kind::kList;
  out << (is_list ? YAML::BeginSeq : YAML::BeginMap);
  for (const Yaml::Ptr& item : node.items) Emit(*item, as_json, out);
  for (const Yaml::Field& field : node.fields) {
    emit_text(field.key);
    Emit(*field.value, as_json, out);
  }
  out << (is_list ? YAML::EndSeq : YAML::EndMap);
}

std::string Write(const Yaml& root, bool as_json) {
  YAML::Emitter out;
  if (as_json) out.SetOutputCharset(YAML::EscapeAsJson);
  Emit(root, as_json, out);
  return std::string(out.c_str()) + "\n";
}

}  // namespace

std::string WriteYaml(const Yaml& root) { return Write(root, /*as_json=*/false); }
std::string WriteJson(const Yaml& root) { return Write(root, /*as_json=*/true); }

}  // namespace ringd
