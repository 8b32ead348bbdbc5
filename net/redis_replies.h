// What Redis says in reply to INFO and SCAN. The results point into the text that was given.

#pragma once

#include <cstdint>
#include <map>
#include <optional>

#include "absl/strings/string_view.h"

namespace ringd::resp {

// INFO's values by name, whatever their sections.
using Fields = std::map<absl::string_view, absl::string_view>;
Fields InfoFields(absl::string_view info);

struct KeyCounts {
  uint64_t keys = 0;
  // Those of them that have a time to live.
  uint64_t expires = 0;

  bool operator==(const KeyCounts&) const = default;
};

// By number, the databases that have any keys.
std::map<uint64_t, KeyCounts> InfoKeyspace(const Fields& fields);

// Takes the front of SCAN's reply, which leaves the keys for TakeBulk. Gives nothing, and takes
// nothing, from a reply of another shape.
std::optional<absl::string_view> TakeScanCursor(absl::string_view& rest);

}  // namespace ringd::resp
