// gRPC 1.51 receives the whole of a message, and inflates it, before it compares its size with the
// limit (github.com/grpc/grpc/issues/43012). No setting changes that, and a ResourceQuota would
// reclaim memory from healthy subscribers.
//
// Linked into ringd, this takes the place of the two functions of libgrpc that do so. In place of
// a huge message they hand up a stand-in that takes no memory, and gRPC's own check of the size
// then refuses that one call. They are not public, so with any other release this file is empty.

#if __has_include(<grpcpp/version_info.h>)
#include <grpcpp/version_info.h>
#endif

#include "absl/types/variant.h"

#if GRPC_CPP_VERSION_MAJOR == 1 && GRPC_CPP_VERSION_MINOR == 51 && !defined(ABSL_USES_STD_VARIANT)

#include <dlfcn.h>
#include <grpc/compression.h>
#include <grpc/slice_buffer.h>
#include <zlib.h>

#include <algorithm>
#include <cstdint>
#include <vector>

#include "absl/cleanup/cleanup.h"
#include "absl/status/status.h"
#include "base/limits.h"

// As libgrpc has them. A SliceBuffer's only member is a grpc_slice_buffer.
struct grpc_chttp2_stream;
namespace grpc_core {
class SliceBuffer;
struct Pending {};
}  // namespace grpc_core

namespace {

// Far above any request, since the replies of etcd come through the same functions.
constexpr int64_t kHugeBytes = 64 * ringd::kMiB;

template <typename Function>
Function* Original(Function* /*replacement*/, const char* symbol) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, symbol));
}

// Zeros are no Protobuf message, so a channel that has no limit refuses them too.
void AddZeros(size_t count, grpc_slice_buffer* message) {
  static char zeros[ringd::kMiB];
  while (count > 0) {
    const size_t size = std::min(count, sizeof(zeros));
    grpc_slice_buffer_add_indexed(message, grpc_slice_from_static_buffer(zeros, size));
    count -= size;
  }
}

// Inflates it without keeping it. Damage is left for gRPC to report.
bool InflatesToHuge(const grpc_slice_buffer& compressed) {
  z_stream stream = {};
  constexpr int kGzipOrZlib = MAX_WBITS + 32;
  if (inflateInit2(&stream, kGzipOrZlib) != Z_OK) return false;
  const absl::Cleanup end = [&] { inflateEnd(&stream); };
  std::vector<Bytef> scratch(64 * ringd::kKiB);
  for (size_t i = 0; i < compressed.count; ++i) {
    stream.next_in = GRPC_SLICE_START_PTR(compressed.slices[i]);
    stream.avail_in = GRPC_SLICE_LENGTH(compressed.slices[i]);
    do {
      stream.next_out = scratch.data();
      stream.avail_out = scratch.size();
      const int result = inflate(&stream, Z_NO_FLUSH);
      if (stream.total_out > kHugeBytes) return true;
      if (result != Z_OK && result != Z_BUF_ERROR) return false;
    } while (stream.avail_out == 0);
  }
  return false;
}

}  // namespace

// Called as a message's bytes arrive. While it is pending, `missing` is how many are still to come.
absl::variant<grpc_core::Pending, absl::Status> grpc_deframe_unprocessed_incoming_frames(
    grpc_chttp2_stream* stream, int64_t* missing, grpc_core::SliceBuffer* message,
    uint32_t* flags) {
  static const auto kOriginal =
      Original(grpc_deframe_unprocessed_incoming_frames,
               "_Z40grpc_deframe_unprocessed_incoming_framesP18grpc_chttp2_streamPlPN9grpc_core11"
               "SliceBufferEPj");
  auto result = kOriginal(stream, missing, message, flags);
  if (!absl::holds_alternative<grpc_core::Pending>(result) || missing == nullptr ||
      message == nullptr || *missing <= kHugeBytes) {
    return result;
  }
  AddZeros(*missing, reinterpret_cast<grpc_slice_buffer*>(message));
  *missing = 0;
  if (flags != nullptr) *flags = 0;
  return absl::OkStatus();
}

// Returns 1 for success.
int grpc_msg_decompress(grpc_compression_algorithm algorithm, grpc_slice_buffer* input,
                        grpc_slice_buffer* output) {
  static const auto kOriginal =
      Original(grpc_msg_decompress,
               "_Z19grpc_msg_decompress26grpc_compression_algorithmP17grpc_slice_bufferS1_");
  if (algorithm == GRPC_COMPRESS_NONE || !InflatesToHuge(*input)) {
    return kOriginal(algorithm, input, output);
  }
  AddZeros(kHugeBytes, output);
  return 1;
}

#endif
