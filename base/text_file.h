// The one reader of text files. However a file was saved, it gives UTF-8 with LF line ends and no
// byte-order mark. Bytes that are not UTF-8 pass as they are, since a key may be any bytes.
//
// A CR alone ends lines in a file that starts out that way, as some spreadsheets write it. In a
// file of LF or CRLF lines it is left for the caller, who knows whether it can be data.

#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "base/read_file.h"

namespace ringd {

// Passes on the text as it becomes available. A piece may end anywhere.
absl::Status ReadText(const std::string& path, TakePiece take);

// A whole configuration file. No CR is data there, so each one ends a line.
absl::StatusOr<std::string> ReadTextFile(const std::string& path,
                                         absl::string_view kind = "ring file");

}  // namespace ringd
