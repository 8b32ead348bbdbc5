// Messages as JSON, the same from ringctl and from the JSON API.

#pragma once

#include <string>

#include "google/protobuf/message.h"

namespace ringd {

// Protobuf's own mapping, on one line, with the fields that have their defaults too.
std::string ToJson(const google::protobuf::Message& message);

}  // namespace ringd
