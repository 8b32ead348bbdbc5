// What a client calls itself, unless it is given a name.

#pragma once

#include <pwd.h>
#include <unistd.h>

#include <string>

#include "absl/strings/str_cat.h"

namespace ringd {

inline std::string HostName() {
  char host[65] = "";
  gethostname(host, sizeof(host) - 1);
  return host;
}

// user@host
inline std::string UserName() {
  const passwd* user = getpwuid(getuid());
  return absl::StrCat(user != nullptr ? user->pw_name : absl::StrCat(getuid()), "@", HostName());
}

inline std::string ProcessName(absl::string_view program) {
  return absl::StrCat(program.substr(0, 100), "@", HostName(), " pid ", getpid());
}

}  // namespace ringd
