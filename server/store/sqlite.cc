#include "server/store/sqlite.h"

#include <sqlite3.h>

#include <system_error>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "base/status.h"

namespace ringd {

Sqlite::Sqlite(std::string path, sqlite3* handle)
    : path_(std::move(path)), handle_(handle, sqlite3_close_v2) {}

absl::StatusOr<Sqlite> Sqlite::Open(const std::string& path) {
  sqlite3* handle = nullptr;
  const int result =
      sqlite3_open_v2(path.c_str(), &handle,
                      SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX, nullptr);
  Sqlite database(path, handle);
  if (result != SQLITE_OK) return database.LastError();
  // Someone may be looking at the file with the sqlite3 shell.
  sqlite3_busy_timeout(handle, 2000);
  return database;
}

absl::StatusOr<sqlite3_stmt*> Sqlite::Compiled(const char* sql) {
  if (const auto known = statements_.find(sql); known != statements_.end())
    return known->second.get();
  sqlite3_stmt* statement = nullptr;
  if (sqlite3_prepare_v2(handle_.get(), sql, -1, &statement, nullptr) != SQLITE_OK) {
    return LastError();
  }
  statements_.try_emplace(sql, statement, sqlite3_finalize);
  return statement;
}

absl::StatusOr<Sqlite::Rows> Sqlite::Query(const char* sql,
                                           const std::vector<Parameter>& parameters) {
  RINGD_ASSIGN_OR_RETURN(sqlite3_stmt* const statement, Compiled(sql));
  const absl::Cleanup reset = [statement] {
    sqlite3_reset(statement);
    sqlite3_clear_bindings(statement);
  };

  int place = 0;
  for (const Parameter& parameter : parameters) {
    const auto* bytes = std::get_if<absl::string_view>(&parameter);
    const int result =
        bytes == nullptr
            ? sqlite3_bind_int64(statement, ++place, std::get<int64_t>(parameter))
            : sqlite3_bind_blob64(statement, ++place, bytes->empty() ? "" : bytes->data(),
                                  bytes->size(), SQLITE_STATIC);
    if (result != SQLITE_OK) return LastError();
  }

  Rows rows;
  int result = SQLITE_OK;
  while ((result = sqlite3_step(statement)) == SQLITE_ROW) {
    std::vector<Cell>& row = rows.emplace_back();
    for (int column = 0; column < sqlite3_column_count(statement); ++column) {
      Cell& cell = row.emplace_back(Cell{.number = sqlite3_column_int64(statement, column)});
      if (const void* bytes = sqlite3_column_blob(statement, column)) {
        cell.bytes.assign(static_cast<const char*>(bytes), sqlite3_column_bytes(statement, column));
      }
    }
  }
  if (result != SQLITE_DONE) return LastError();
  return rows;
}

absl::StatusOr<int64_t> Sqlite::QueryNumber(const char* sql) {
  RINGD_ASSIGN_OR_RETURN(const Rows rows, Query(sql));
  if (rows.size() != 1)
    return absl::DataLossError(absl::StrCat(path_, ": the database is damaged"));
  return rows[0][0].number;
}

absl::Status Sqlite::LastError() const {
  const int code = sqlite3_errcode(handle_.get());
  std::string message = absl::StrCat(path_, ": ", sqlite3_errmsg(handle_.get()));
  if (const int cause = sqlite3_system_errno(handle_.get());
      cause != 0 && (code == SQLITE_IOERR || code == SQLITE_CANTOPEN)) {
    absl::StrAppend(&message, " (", std::generic_category().message(cause), ")");
  }
  if (code == SQLITE_CORRUPT || code == SQLITE_NOTADB) return absl::DataLossError(message);
  if (code == SQLITE_FULL) return absl::ResourceExhaustedError(message);
  return absl::UnavailableError(message);
}

}  // namespace ringd
