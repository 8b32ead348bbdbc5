// Turns a key into a hash under a table's rules. Immutable.

#pragma once

#include <array>
#include <cstdint>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/types/span.h"
#include "ring/hash/hash.h"
#include "ringd/v1/table.pb.h"

namespace ringd {

class KeyHasher {
 public:
  // Room for a key that `clean_key` has rewritten.
  using Scratch = std::array<char, 250>;

  // UNIMPLEMENTED for a hash that this build lacks.
  static absl::StatusOr<KeyHasher> Create(const v1::Rules& rules);

  // The bytes of `key` that are hashed. They lie in `key` or in `scratch`.
  absl::string_view HashedBytes(absl::string_view key, Scratch& scratch) const;

  uint32_t HashOfBytes(absl::string_view bytes) const;

  uint32_t HashOfKey(absl::string_view key) const {
    if (is_plain()) return hash_->function(key);
    Scratch scratch;
    return HashOfBytes(HashedBytes(key, scratch));
  }

  // The most keys that HashesOfKeys takes.
  static constexpr size_t kBlock = 128;
  void HashesOfKeys(absl::Span<const absl::string_view> keys, uint32_t* hashes) const;

  const Hash& hash() const { return *hash_; }

  // Whether a key's hash is simply `hash()` of the whole key.
  bool is_plain() const { return !(has_tag_ | clean_key_ | empty_key_is_zero_ | fifteen_bits_); }

  // Whether keys spread over the whole circle.
  bool fills_circle() const { return hash_->fills_circle && !fifteen_bits_; }

  bool operator==(const KeyHasher& other) const = default;

 private:
  KeyHasher() = default;

  absl::string_view TaggedPart(absl::string_view key) const;
  uint32_t Finish(absl::string_view bytes, uint32_t hash) const;

  const Hash* hash_ = nullptr;
  bool has_tag_ = false;
  char opener_ = 0;
  char closer_ = 0;
  bool clean_key_ = false;
  bool empty_key_is_zero_ = false;
  bool fifteen_bits_ = false;
};

}  // namespace ringd
