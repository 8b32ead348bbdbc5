#include "client/ringctl/edits.h"

#include "absl/strings/str_cat.h"
#include "client/ringctl/describe.h"
#include "client/ringctl/output.pb.h"

namespace ringd {

absl::Status ReportResults(Invocation& invocation, const std::vector<v1::EditResult>& results,
                           bool as_list) {
  ctl::Results list;
  for (const v1::EditResult& result : results) {
    if (!invocation.json()) {
      PrintResult(result);
    } else if (as_list) {
      *list.add_results() = result;
    } else {
      PrintJson(result);
    }
    for (const std::string& warning : result.warnings()) {
      Warn(absl::StrCat(result.name(), ": ", warning));
    }
  }
  if (invocation.json() && as_list) PrintJson(list);
  return absl::OkStatus();
}

}  // namespace ringd
