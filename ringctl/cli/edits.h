// What every command that changes something does with its request.

#pragma once

#include <vector>

#include "absl/status/status.h"
#include "ringctl/cli/command.h"
#include "ringctl/files/terminal.h"

namespace ringd {

// Prints the results and their warnings, and does what --wait asks. With --json, `as_list` prints
// {"results": [...]}.
absl::Status ReportResults(Invocation& invocation, const std::vector<v1::EditResult>& results,
                           bool as_list);

template <typename Request>
absl::Status SubmitEdit(Invocation& invocation, Request request) {
  invocation.SetWriteOptions(request);
  RINGD_ASSIGN_OR_RETURN(auto result, invocation.api().Call<v1::EditResult>(request));
  return ReportResults(invocation, {std::move(result)}, /*as_list=*/false);
}

}  // namespace ringd
