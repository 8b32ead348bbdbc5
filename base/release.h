// The release that all of ringd's programs report.

#pragma once

namespace ringd {

inline constexpr char kRelease[] = "0.1.0";

}  // namespace ringd
