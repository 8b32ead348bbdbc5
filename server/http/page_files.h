// The admin page's files, which the build puts in the program.

#pragma once

#include <optional>
#include <string_view>

namespace ringd {

// `name` is such as "app.js".
std::optional<std::string_view> PageFile(std::string_view name);

}  // namespace ringd
