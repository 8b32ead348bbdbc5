// The API's messages in words, for people.

#pragma once

#include <string>

#include "ringd/v1/admin.pb.h"
#include "ringd/v1/change.pb.h"
#include "ringd/v1/ring.pb.h"

namespace ringd {

// "live", "drained", "down (failed checks)"...
std::string Describe(const v1::NodeStatus& status);

std::string CauseOf(const v1::Change& change);
std::string TimeOf(const google::protobuf::Timestamp& time);

// What changed and where the keys go.
void PrintResult(const v1::EditResult& result);

}  // namespace ringd
