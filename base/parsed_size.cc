#include "base/parsed_size.h"

#include <string>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/str_cat.h"
#include "google/protobuf/descriptor.pb.h"
#include "google/protobuf/dynamic_message.h"
#include "google/protobuf/io/coded_stream.h"
#include "google/protobuf/wire_format_lite.h"

namespace ringd {
namespace {

namespace pb = google::protobuf;
using Wire = pb::internal::WireFormatLite;

// Even at its worst, this much becomes about a megabyte.
constexpr size_t kShortBytes = 16 * kKiB;

// What the allocator adds to a block, and a place in an array that grows by doubling.
constexpr size_t kBlockBytes = 16;
constexpr size_t kSlotBytes = 16;
// With its key and value, if they are short.
constexpr size_t kMapEntryBytes = 96;
// Its place among the unknown fields, and the string or set that it may point to.
constexpr size_t kUnknownFieldBytes = 96;
constexpr size_t kInlineStringBytes = 15;

absl::Status Malformed(const pb::Message& type) {
  return absl::InvalidArgumentError(absl::StrCat("the request is not a ", type.GetTypeName()));
}

size_t TextBytes(size_t length) { return length > kInlineStringBytes ? length + kBlockBytes : 0; }

size_t ObjectBytes(const pb::Descriptor& type) {
  if (type.options().map_entry()) return kMapEntryBytes;
  static thread_local absl::flat_hash_map<const pb::Descriptor*, size_t> known;
  size_t& bytes = known[&type];
  if (bytes == 0) {
    // About the size of the generated class, whose maps ThreadSanitizer lays out differently from
    // how the library reads them.
    pb::DynamicMessageFactory factory;
    bytes = factory.GetPrototype(&type)->SpaceUsedLong() + kBlockBytes + kSlotBytes;
  }
  return bytes;
}

class Estimate {
 public:
  explicit Estimate(absl::string_view wire)
      : in_(reinterpret_cast<const uint8_t*>(wire.data()), static_cast<int>(wire.size())) {
    in_.PushLimit(static_cast<int>(wire.size()));
  }

  size_t bytes() const { return bytes_; }

  // Each of these reads on, and returns false at what is malformed or once past the limit.
  bool AddMessage(const pb::Descriptor& type) {
    bytes_ += ObjectBytes(type);
    // Within a group, which no ringd message has, every field is unknown.
    int groups = 0;
    while (bytes_ <= kMaxParsedBytes && in_.BytesUntilLimit() > 0) {
      const uint32_t tag = in_.ReadTag();
      const pb::FieldDescriptor* const field =
          groups == 0 ? type.FindFieldByNumber(Wire::GetTagFieldNumber(tag)) : nullptr;
      const Wire::WireType kind = Wire::GetTagWireType(tag);
      if (kind == Wire::WIRETYPE_START_GROUP) {
        ++groups;
        bytes_ += kUnknownFieldBytes;
      } else if (kind == Wire::WIRETYPE_END_GROUP) {
        if (--groups < 0) return false;
      } else if (!(kind == Wire::WIRETYPE_LENGTH_DELIMITED ? AddDelimited(field)
                                                           : AddNumber(field, tag))) {
        return false;
      }
    }
    return bytes_ <= kMaxParsedBytes && groups == 0;
  }

 private:
  // `field` is null if it is unknown. One that comes as the wrong kind is kept as unknown too.
  bool AddNumber(const pb::FieldDescriptor* field, uint32_t tag) {
    if (field == nullptr ||
        Wire::GetTagWireType(tag) !=
            Wire::WireTypeForFieldType(static_cast<Wire::FieldType>(field->type()))) {
      bytes_ += kUnknownFieldBytes;
    } else if (field->is_repeated()) {
      bytes_ += kSlotBytes;
    }
    return Wire::SkipField(&in_, tag);
  }

  bool AddDelimited(const pb::FieldDescriptor* field) {
    int length = 0;
    if (!in_.ReadVarintSizeAsInt(&length) || length > in_.BytesUntilLimit()) return false;
    if (field != nullptr && field->type() == pb::FieldDescriptor::TYPE_MESSAGE) {
      const auto [outer, depth_left] = in_.IncrementRecursionDepthAndPushLimit(length);
      if (depth_left < 0 || !AddMessage(*field->message_type())) return false;
      in_.PopLimit(outer);
      in_.DecrementRecursionDepth();
      return true;
    }
    if (field != nullptr && field->cpp_type() == pb::FieldDescriptor::CPPTYPE_STRING) {
      bytes_ += TextBytes(length);
      if (!field->containing_type()->options().map_entry()) {
        bytes_ += sizeof(std::string) + kBlockBytes + (field->is_repeated() ? kSlotBytes : 0);
      }
    } else if (field != nullptr && field->is_packable()) {
      bytes_ += kSlotBytes * length;
    } else {
      bytes_ += kUnknownFieldBytes + TextBytes(length);
    }
    return in_.Skip(length);
  }

  pb::io::CodedInputStream in_;
  size_t bytes_ = 0;
};

}  // namespace

absl::StatusOr<size_t> ParsedSize(const pb::Message& type, absl::string_view wire) {
  Estimate estimate(wire);
  if (estimate.AddMessage(*type.GetDescriptor())) return estimate.bytes();
  if (estimate.bytes() <= kMaxParsedBytes) return Malformed(type);
  return absl::ResourceExhaustedError(absl::StrCat(
      "the ", type.GetDescriptor()->name(), " has too many parts: it is past the limit of ",
      kMaxParsedBytes / kMiB, " MiB in memory for one message"));
}

absl::Status ParseWithinLimit(absl::string_view wire, pb::Message& message) {
  if (wire.size() > kShortBytes) {
    if (const auto size = ParsedSize(message, wire); !size.ok()) return size.status();
  }
  if (message.ParseFromArray(wire.data(), static_cast<int>(wire.size()))) return absl::OkStatus();
  return Malformed(message);
}

}  // namespace ringd
