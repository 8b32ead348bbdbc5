// Cuts bytes into pieces that fit a gRPC message.

#pragma once

#include "absl/strings/string_view.h"
#include "base/limits.h"

namespace ringd {

inline constexpr size_t kChunkBytes = kMiB;

// Calls `send(piece, is_last)` at least once, for as long as it returns true. Returns whether it
// always did.
template <typename Send>
bool ForEachChunk(absl::string_view bytes, const Send& send) {
  do {
    const absl::string_view piece = bytes.substr(0, kChunkBytes);
    bytes.remove_prefix(piece.size());
    if (!send(piece, bytes.empty())) return false;
  } while (!bytes.empty());
  return true;
}

}  // namespace ringd
