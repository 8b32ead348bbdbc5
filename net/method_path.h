// The path of a gRPC method, such as "/ringd.v1.LookupService/Lookup", from its descriptor.

#pragma once

#include <string>

#include "absl/strings/str_cat.h"
#include "google/protobuf/descriptor.h"
#include "google/protobuf/message.h"

namespace ringd {

inline std::string PathOf(const google::protobuf::MethodDescriptor& method) {
  return absl::StrCat("/", method.service()->full_name(), "/", method.name());
}

// Of the method that takes this request, among the services that are defined beside it. Empty if
// there is none.
inline std::string MethodOf(const google::protobuf::Message& request) {
  const google::protobuf::FileDescriptor& file = *request.GetDescriptor()->file();
  for (int i = 0; i < file.service_count(); ++i) {
    const google::protobuf::ServiceDescriptor& service = *file.service(i);
    for (int j = 0; j < service.method_count(); ++j) {
      if (service.method(j)->input_type() == request.GetDescriptor())
        return PathOf(*service.method(j));
    }
  }
  return "";
}

}  // namespace ringd
