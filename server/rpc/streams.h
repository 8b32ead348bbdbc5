// The streams of AdminService's synchronous calls.

#pragma once

#include <grpcpp/server_context.h>
#include <grpcpp/support/sync_stream.h>

#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"
#include "base/chunks.h"
#include "base/limits.h"
#include "base/text.h"
#include "ringd/v1/admin.pb.h"

namespace ringd {

using ChunkWriter = grpc::ServerWriter<v1::Chunk>;
template <typename Request>
using EditStream = grpc::ServerReaderWriter<v1::EditResult, Request>;

inline absl::Status SendChunks(absl::string_view bytes, bool ends, ChunkWriter& writer) {
  const bool sent = ForEachChunk(bytes, [&](absl::string_view piece, bool last) {
    v1::Chunk chunk;
    chunk.set_data(std::string(piece));
    chunk.set_last(ends && last);
    return writer.Write(chunk);
  });
  return sent ? absl::OkStatus() : absl::CancelledError("the caller has gone");
}

// Reads a client's whole stream. One that was cut off must not pass for a shorter one.
template <typename Request>
absl::StatusOr<std::vector<Request>> ReadAll(grpc::ServerContext& context,
                                             EditStream<Request>& stream, size_t max_bytes) {
  std::vector<Request> requests;
  size_t bytes = 0;
  for (Request request; stream.Read(&request);) {
    bytes += request.ByteSizeLong() + sizeof(Request);
    if (bytes > max_bytes) {
      return absl::ResourceExhaustedError(
          absl::StrCat("the request is past the limit of ", Grouped(max_bytes / kMiB), " MiB"));
    }
    requests.push_back(std::move(request));
  }
  if (context.IsCancelled()) return absl::CancelledError("the caller has gone");
  if (requests.empty()) return absl::InvalidArgumentError("the request is empty");
  return requests;
}

}  // namespace ringd
