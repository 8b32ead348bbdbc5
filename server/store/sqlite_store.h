// The default store: one SQLite database in a folder that only one process may have open.

#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/store/store.h"

namespace ringd {

// Creates the folder and the database if need be.
absl::StatusOr<std::unique_ptr<Store>> OpenSqliteStore(const std::string& folder);

}  // namespace ringd
