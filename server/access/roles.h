// What each role may do. Each may do all that the one before it may.

#pragma once

#include <cstdint>
#include <optional>

#include "absl/strings/string_view.h"

namespace ringd {

enum class Role : uint8_t { kReader, kMember, kAdmin };

absl::string_view NameOf(Role role);
std::optional<Role> RoleNamed(absl::string_view name);

// The least role that may call a method of any service, such as "Lookup". One that is not listed
// needs an admin, so a new method is closed until somebody opens it.
Role RoleNeededFor(absl::string_view method);

}  // namespace ringd
