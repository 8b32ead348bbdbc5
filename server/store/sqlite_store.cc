#include "server/store/sqlite_store.h"

#include <sys/file.h>

#include <cstdio>
#include <filesystem>
#include <optional>

#include "absl/strings/str_cat.h"
#include "base/mutex.h"
#include "base/status.h"
#include "server/store/sqlite.h"

namespace ringd {
namespace {

constexpr int64_t kSchemaVersion = 1;
constexpr uintmax_t kMinDatabase = 512;

using LockFile = std::unique_ptr<FILE, int (*)(FILE*)>;

// The kernel drops the lock when the process ends, however it ends.
absl::StatusOr<LockFile> LockFolder(const std::string& folder) {
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  LockFile file(error ? nullptr : std::fopen((folder + "/lock").c_str(), "ae"), std::fclose);
  if (file != nullptr && flock(fileno(file.get()), LOCK_EX | LOCK_NB) == 0) return file;
  if (!error) error.assign(errno, std::generic_category());
  if (error == std::errc::operation_would_block) {
    return absl::FailedPreconditionError(
        absl::StrCat("data folder ", folder, " is in use by another ringd"));
  }
  return absl::FailedPreconditionError(
      absl::StrCat("cannot use data folder ", folder, ": ", error.message()));
}

std::optional<uintmax_t> SizeOf(const std::string& path) {
  std::error_code error;
  const uintmax_t size = std::filesystem::file_size(path, error);
  return error ? std::nullopt : std::optional(size);
}

template <typename Body>
absl::Status InTransaction(Sqlite& database, const Body& body) {
  RINGD_RETURN_IF_ERROR(database.Run("BEGIN IMMEDIATE"));
  absl::Status status = body();
  if (status.ok()) status = database.Run("COMMIT");
  // After some errors SQLite has rolled back already.
  if (!status.ok()) database.Run("ROLLBACK").IgnoreError();
  return status;
}

absl::Status PrepareSchema(Sqlite& database, const std::string& path) {
  RINGD_ASSIGN_OR_RETURN(const int64_t version, database.QueryNumber("PRAGMA user_version"));
  RINGD_ASSIGN_OR_RETURN(const int64_t tables,
                         database.QueryNumber("SELECT count(*) FROM sqlite_master"));
  const bool is_new = version == 0 && tables == 0;
  if (!is_new && version != kSchemaVersion) {
    return absl::FailedPreconditionError(absl::StrCat(
        path, " has format ", version, ", and this ringd reads format ", kSchemaVersion));
  }
  RINGD_RETURN_IF_ERROR(database.Run("PRAGMA journal_mode = WAL"));
  // Anything less may lose the last commits in a power cut.
  RINGD_RETURN_IF_ERROR(database.Run("PRAGMA synchronous = FULL"));
  if (!is_new) return absl::OkStatus();
  return InTransaction(database, [&] {
    for (const char* sql : {
             "CREATE TABLE heads (name BLOB PRIMARY KEY, revision INTEGER, value BLOB)",
             "CREATE TABLE chunks (key BLOB PRIMARY KEY, value BLOB)",
             "CREATE TABLE latest (revision INTEGER)",
             "INSERT INTO latest VALUES (0)",
         }) {
      RINGD_RETURN_IF_ERROR(database.Run(sql));
    }
    return database.Run(absl::StrCat("PRAGMA user_version = ", kSchemaVersion).c_str());
  });
}

class SqliteStore final : public Store {
 public:
  SqliteStore(LockFile lock, Sqlite database)
      : lock_(std::move(lock)), database_(std::move(database)) {}

  absl::StatusOr<std::map<std::string, Revision>> ListHeads() override {
    const MutexLock lock(mutex_);
    RINGD_ASSIGN_OR_RETURN(const auto rows, database_.Query("SELECT name, revision FROM heads"));
    std::map<std::string, Revision> heads;
    for (const auto& row : rows) heads[row[0].bytes] = row[1].number;
    return heads;
  }

  absl::StatusOr<StoredHead> LoadHead(const std::string& name) override {
    const MutexLock lock(mutex_);
    return ReadHead(name);
  }

  absl::StatusOr<std::string> LoadChunk(const std::string& key) override {
    const MutexLock lock(mutex_);
    RINGD_ASSIGN_OR_RETURN(auto rows,
                           database_.Query("SELECT value FROM chunks WHERE key = ?", {key}));
    if (rows.empty()) return absl::NotFoundError(absl::StrCat("the store has no record ", key));
    return std::move(rows[0][0].bytes);
  }

  absl::StatusOr<Revision> LoadReferences() override {
    const MutexLock lock(mutex_);
    return references_;
  }

  absl::StatusOr<Revision> CompareAndSwap(const Commit& commit) override {
    const MutexLock lock(mutex_);
    if (commit.references.value_or(references_) != references_)
      return absl::AbortedError("another writer won");
    if (commit.references) ++references_;
    RINGD_ASSIGN_OR_RETURN(const Revision latest, Latest());
    last_commit_.heads.clear();
    RINGD_RETURN_IF_ERROR(InTransaction(
        database_, [&]() ABSL_NO_THREAD_SAFETY_ANALYSIS { return Write(commit, latest + 1); }));
    if (commit.head) last_commit_.heads[commit.name] = {latest + 1, *commit.head};
    committed_.notify_all();
    return latest + 1;
  }

  absl::StatusOr<StoreUpdate> Follow(Revision seen, absl::Duration wait) override {
    const MutexLock lock(mutex_);
    RINGD_ASSIGN_OR_RETURN(const Revision latest, Latest());
    if (latest == seen) committed_.wait_for(mutex_, absl::ToChronoNanoseconds(wait));
    RINGD_ASSIGN_OR_RETURN(const Revision revision, Latest());
    StoreUpdate update{revision};
    // This spares a follower that keeps up from listing every head.
    if (revision == seen + 1 && !last_commit_.heads.empty()) update.changes = last_commit_;
    return update;
  }

 private:
  absl::StatusOr<Revision> Latest() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    return database_.QueryNumber("SELECT revision FROM latest");
  }

  absl::StatusOr<StoredHead> ReadHead(const std::string& name)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    RINGD_ASSIGN_OR_RETURN(
        auto rows, database_.Query("SELECT revision, value FROM heads WHERE name = ?", {name}));
    if (rows.empty()) return StoredHead();
    return StoredHead{rows[0][0].number, std::move(rows[0][1].bytes)};
  }

  absl::Status Write(const Commit& commit, Revision revision)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    RINGD_ASSIGN_OR_RETURN(const StoredHead present, ReadHead(commit.name));
    if (present.revision != commit.expected) return absl::AbortedError("another writer won");
    for (const auto& [key, value] : commit.new_chunks) {
      RINGD_RETURN_IF_ERROR(database_.Run("INSERT INTO chunks VALUES (?, ?)", {key, value}));
    }
    for (const std::string& key : commit.old_chunks) {
      RINGD_RETURN_IF_ERROR(database_.Run("DELETE FROM chunks WHERE key = ?", {key}));
    }
    RINGD_RETURN_IF_ERROR(database_.Run("UPDATE latest SET revision = ?", {revision}));
    if (!commit.head) return database_.Run("DELETE FROM heads WHERE name = ?", {commit.name});
    return database_.Run("REPLACE INTO heads VALUES (?, ?, ?)",
                         {commit.name, revision, *commit.head});
  }

  LockFile lock_;
  Mutex mutex_;
  std::condition_variable_any committed_;
  Sqlite database_ ABSL_GUARDED_BY(mutex_);
  StoreUpdate::Changes last_commit_ ABSL_GUARDED_BY(mutex_);
  // Only this process has the folder, so this need not be stored.
  Revision references_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Store>> OpenSqliteStore(const std::string& folder) {
  RINGD_ASSIGN_OR_RETURN(LockFile lock, LockFolder(folder));
  // Absolute, so that SQLite cannot take a folder named "file:..." for a URI.
  const std::string path = std::filesystem::absolute(folder) / "ringd.db";
  // SQLite would take a file that has lost everything for a new one. A line in the lock file tells
  // that from a first start that was cut short.
  const bool was_used = SizeOf(folder + "/lock").value_or(0) > 0;
  if (was_used && SizeOf(path).value_or(kMinDatabase) < kMinDatabase) {
    return absl::DataLossError(absl::StrCat(path, " has been emptied"));
  }
  RINGD_ASSIGN_OR_RETURN(Sqlite database, Sqlite::Open(path));
  RINGD_RETURN_IF_ERROR(PrepareSchema(database, path));
  if (!was_used) {
    std::fputs("ringd has kept rings here\n", lock.get());
    std::fflush(lock.get());
  }
  return std::make_unique<SqliteStore>(std::move(lock), std::move(database));
}

}  // namespace ringd
