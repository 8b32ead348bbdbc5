// Ownership of SQLite's handles, and its errors as absl::Status. Not thread-safe.

#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <variant>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

struct sqlite3;
struct sqlite3_stmt;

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

  // Runs one statement, which is compiled only the first time.
  absl::StatusOr<Rows> Query(const char* sql, const std::vector<Parameter>& parameters = {});
  absl::Status Run(const char* sql, const std::vector<Parameter>& parameters = {}) {
    return Query(sql, parameters).status();
  }

  // The first column of a statement that must give one row.
  absl::StatusOr<int64_t> QueryNumber(const char* sql);

 private:
  Sqlite(std::string path, sqlite3* handle);

  absl::StatusOr<sqlite3_stmt*> Compiled(const char* sql);
  absl::Status LastError() const;

  std::string path_;
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> handle_;
  std::map<std::string, std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)>, std::less<>>
      statements_;
};

}  // namespace ringd
