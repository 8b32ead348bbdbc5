// Ownership of SQLite's handles, and its errors as absl::Status. Not thread-safe.

#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <variant>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

struct sqlite3;

namespace ringd {

class Sqlite {
 public:
  // Text is bound as a blob, so that any bytes survive.
  using Parameter = std::variant<int64_t, absl::string_view>;

  // A column, read both ways.
  struct Cell {
    int64_t number;
    std::string bytes;
  };
  using Rows = std::vector<std::vector<Cell>>;

  static absl::StatusOr<Sqlite> Open(const std::string& path);

  // Runs one statement.
  absl::StatusOr<Rows> Query(const char* sql, const std::vector<Parameter>& parameters = {});
  absl::Status Run(const char* sql, const std::vector<Parameter>& parameters = {}) {
    return Query(sql, parameters).status();
  }

  // The first column of a statement that must give one row.
  absl::StatusOr<int64_t> QueryNumber(const char* sql);

 private:
  Sqlite(std::string path, sqlite3* handle);

  absl::Status LastError() const;

  std::string path_;
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> handle_;
};

}  // namespace ringd
