// Helpers for absl::Status.

#pragma once

#include <string>
#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

// Returns from the enclosing function if `expression` is an error.
#define RINGD_RETURN_IF_ERROR(expression)                               \
  do {                                                                  \
    if (absl::Status ringd_status = (expression); !ringd_status.ok()) { \
      return ringd_status;                                              \
    }                                                                   \
  } while (false)

// Assigns the value of a StatusOr to `target`, which may be a declaration, or returns its error.
#define RINGD_ASSIGN_OR_RETURN(target, expression) \
  RINGD_ASSIGN_VIA(RINGD_JOIN(ringd_result_, __LINE__), target, expression)

// NOLINTBEGIN(bugprone-macro-parentheses): declarations cannot be put in parentheses.
#define RINGD_ASSIGN_VIA(result, target, expression) \
  auto result = (expression);                        \
  if (!result.ok()) return result.status();          \
  target = *std::move(result)
// NOLINTEND(bugprone-macro-parentheses)
#define RINGD_JOIN(a, b) RINGD_JOIN_EXPANDED(a, b)
#define RINGD_JOIN_EXPANDED(a, b) a##b

namespace ringd {

// Marks an error as being about one field of a ring or router, such as "nodes[2].weight", so that
// whoever read it from a file can name the line.
absl::Status AtField(absl::string_view path, absl::Status status);

// The path that AtField recorded, or "".
std::string FieldOf(const absl::Status& status);

// The same error with "context: " before its message. OK stays OK.
absl::Status WithContext(absl::string_view context, const absl::Status& status);

}  // namespace ringd
