#include "server/http/json_body.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "base/status.h"
#include "base/text.h"
#include "google/protobuf/util/json_util.h"
#include "google/protobuf/util/type_resolver_util.h"

namespace ringd {
namespace {

namespace pb = google::protobuf;

// The parser's complaints quote the input, which may be megabytes.
constexpr size_t kMaxComplaintLength = 400;

// Only the prefix that Protobuf gives the names of types. Nothing is fetched from it.
constexpr char kTypeHost[] = "type.googleapis.com";

absl::Status Malformed(absl::string_view body, size_t at, absl::string_view why) {
  const auto line = 1 + std::count(body.begin(), body.begin() + at, '\n');
  return absl::InvalidArgumentError(absl::StrCat("line ", line, " of the body: ", why));
}

// Protobuf's parser reads no array of messages, and does not bound the nesting of arrays. This
// follows only quotes and brackets, and gives what stands between the commas of the outermost
// brackets, which open at `opening`.
absl::StatusOr<std::vector<absl::string_view>> Outline(absl::string_view body, size_t opening) {
  std::vector<absl::string_view> parts;
  std::string closers;
  size_t start = opening + 1;
  bool in_string = false;
  for (size_t at = opening; at < body.size(); ++at) {
    const char c = body[at];
    if (in_string) {
      if (c == '\\') ++at;
      in_string = c != '"';
    } else if (c == '"') {
      in_string = true;
    } else if (c == '\'') {
      // Some releases of the parser take these, and would then see other brackets than we do.
      return Malformed(body, at, "JSON's strings have double quotes");
    } else if (c == '{' || c == '[') {
      if (closers.size() == kMaxJsonDepth) {
        return Malformed(body, at, absl::StrCat("nested past the limit of ", kMaxJsonDepth));
      }
      closers += c == '{' ? '}' : ']';
    } else if (c == '}' || c == ']') {
      if (c != closers.back()) return Malformed(body, at, "the brackets do not match");
      closers.pop_back();
    }
    if (in_string || !(closers.empty() || (c == ',' && closers.size() == 1))) continue;

    if (parts.size() == kMaxJsonMessages) {
      return Malformed(body, at,
                       absl::StrCat("past the limit of ", Grouped(kMaxJsonMessages), " items"));
    }
    parts.push_back(absl::StripAsciiWhitespace(body.substr(start, at - start)));
    start = at + 1;
    if (!closers.empty()) continue;
    if (!absl::StripAsciiWhitespace(body.substr(start)).empty()) {
      return Malformed(body, at, "more text follows the JSON");
    }
    if (parts.size() == 1 && parts[0].empty()) parts.clear();
    return parts;
  }
  return Malformed(body, body.size(), "the JSON ends early");
}

// The transcoder builds no message, so the handler can size this one before it parses it.
absl::StatusOr<std::string> ToWire(const pb::Descriptor& type, absl::string_view json) {
  static pb::util::TypeResolver* const kResolver =
      pb::util::NewTypeResolverForDescriptorPool(kTypeHost, pb::DescriptorPool::generated_pool());
  if (!absl::StartsWith(json, "{")) return absl::InvalidArgumentError("it is not a JSON object");
  std::string wire;
  const auto status = pb::util::JsonToBinaryString(
      kResolver, absl::StrCat(kTypeHost, "/", type.full_name()), {json.data(), json.size()}, &wire);
  if (status.ok()) return wire;
  const std::string full(status.message());
  // After its first line, a complaint draws an arrow to the place.
  const absl::string_view complaint = absl::StripAsciiWhitespace(absl::StripSuffix(
      absl::StripPrefix(absl::string_view(full).substr(0, kMaxComplaintLength), ":"), "^"));
  return absl::InvalidArgumentError(
      absl::StrCat(absl::StrReplaceAll(complaint, {{"\n", " "}}),
                   absl::EndsWith(full, "TYPE_BYTES") ? "; JSON has bytes in base64" : ""));
}

}  // namespace

absl::StatusOr<std::vector<std::string>> ReadJsonBody(const pb::MethodDescriptor& method,
                                                      absl::string_view body) {
  const bool is_stream = method.client_streaming();
  const pb::Descriptor& type = *method.input_type();
  body = WithoutByteOrderMark(body);
  if (!IsUtf8(body)) return absl::InvalidArgumentError("the body is not UTF-8");
  const size_t opening = body.find_first_not_of(" \t\r\n");
  if (opening == absl::string_view::npos) return std::vector<std::string>(is_stream ? 0 : 1);
  if (body[opening] != (is_stream ? '[' : '{')) {
    return absl::InvalidArgumentError(
        absl::StrCat(method.name(), " takes a JSON ", is_stream ? "array of objects" : "object"));
  }

  RINGD_ASSIGN_OR_RETURN(std::vector<absl::string_view> parts, Outline(body, opening));
  if (!is_stream) parts = {body.substr(opening)};
  std::vector<std::string> requests;
  for (const absl::string_view part : parts) {
    absl::StatusOr<std::string> wire = ToWire(type, part);
    if (!wire.ok()) {
      const std::string what = is_stream ? absl::StrCat("item ", requests.size() + 1) : "the body";
      return WithContext(absl::StrCat(what, " is not a valid ", type.name()), wire.status());
    }
    requests.push_back(*std::move(wire));
  }
  return requests;
}

}  // namespace ringd
