// A request to change one name, and the pure first step of making it: what it would do, and
// whether it may.

#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "ring/resource.h"
#include "ringd/v1/admin.pb.h"
#include "server/registry/catalog.h"

namespace ringd {

struct Proposal {
  // Nothing deletes the name.
  Resource next;
  // Where a ramp or a migration that starts with `next` will end. The plan is of the whole way.
  std::optional<Ring> destination;
  std::vector<std::string> warnings;
};

// Who asks for a write, and how.
struct WriteOptions {
  v1::Change::Cause cause = v1::Change::CAUSE_EDIT;
  std::string actor = "ringd";
  std::string reason;
  std::string request_id;
  // A hash of the request, which tells a retry from another use of `request_id`.
  uint64_t fingerprint = 0;
  std::string etag;
  bool validate_only = false;
  bool force = false;
  // For automatic work; see Commit::leader_term.
  int64_t leader_term = 0;
  // Goes ahead of the other writes to the ring, and waits for nothing. It must be quick to compile.
  bool is_urgent = false;
  // Optional. May refuse what the write leaves, unless it is forced.
  std::function<absl::Status(const Catalog& catalog, const std::string& name, const Resource& next)>
      check;

  bool by_operator() const {
    return cause == v1::Change::CAUSE_EDIT || cause == v1::Change::CAUSE_ROLLBACK ||
           cause == v1::Change::CAUSE_RESTORE;
  }
};

// Called again if another writer wins.
using Propose = std::function<absl::StatusOr<Proposal>(const Resource& present)>;

struct Write {
  std::string name;
  WriteOptions options;
  Propose propose;
};

// For an edit to the configuration of a ring that must exist.
Propose EditRing(std::string name, std::function<absl::Status(v1::Ring& spec)> edit);

// NOT_FOUND or FAILED_PRECONDITION unless `resource` is a ring.
absl::StatusOr<const Ring*> RequireRing(absl::string_view name, const Resource& resource);

struct Review {
  Resource next;
  // As a dry run returns it.
  v1::EditResult result;
};

absl::StatusOr<Review> ReviewWrite(const Catalog& catalog, const Write& write, absl::Time now);

// Whether ReviewWrite refused only because a sweep is under way, and so may soon agree.
bool IsWaitingForSweep(const absl::Status& refusal);

}  // namespace ringd
