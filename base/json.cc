#include "base/json.h"

#include "google/protobuf/util/json_util.h"

namespace ringd {
namespace {

// A template, since Protobuf renamed the option.
template <typename Options>
Options PrintingDefaults(Options options) {
  if constexpr (requires { options.always_print_primitive_fields; }) {
    options.always_print_primitive_fields = true;
  } else {
    options.always_print_fields_with_no_presence = true;
  }
  return options;
}

}  // namespace

std::string ToJson(const google::protobuf::Message& message) {
  std::string json;
  (void)google::protobuf::util::MessageToJsonString(
      message, &json, PrintingDefaults(google::protobuf::util::JsonPrintOptions()));
  return json;
}

}  // namespace ringd
