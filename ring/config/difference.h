// What differs between two configurations.

#pragma once

#include <vector>

#include "absl/strings/string_view.h"
#include "ringd/v1/change.pb.h"
#include "ringd/v1/ring.pb.h"

namespace ringd {

// Both must be normalized. Null stands for one that does not exist.
std::vector<v1::Difference> Differences(const v1::Ring* before, const v1::Ring* after);
std::vector<v1::Difference> Differences(const v1::Router* before, const v1::Router* after);

v1::Difference ChangedField(absl::string_view node, absl::string_view field,
                            absl::string_view before, absl::string_view after);

}  // namespace ringd
