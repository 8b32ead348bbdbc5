#include "ring/hash/key_hasher.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "base/text.h"

namespace ringd {

absl::StatusOr<KeyHasher> KeyHasher::Create(const v1::Rules& rules) {
  KeyHasher hasher;
  hasher.hash_ = FindHash(rules.hash());
  if (hasher.hash_ == nullptr) {
    return absl::UnimplementedError(absl::StrCat("unknown hash ", Quote(rules.hash())));
  }
  if (!rules.hash_tag().empty()) {
    if (rules.hash_tag().size() != 2) return absl::DataLossError("a hash tag is two bytes");
    hasher.has_tag_ = true;
    hasher.opener_ = rules.hash_tag()[0];
    hasher.closer_ = rules.hash_tag()[1];
  }
  hasher.clean_key_ = rules.clean_key();
  hasher.empty_key_is_zero_ = rules.empty_key_is_zero();
  hasher.fifteen_bits_ = rules.fifteen_bits();
  return hasher;
}

absl::string_view KeyHasher::TaggedPart(absl::string_view key) const {
  if (!has_tag_) return key;
  const size_t open = key.find(opener_);
  if (open == absl::string_view::npos) return key;
  const size_t close = key.find(closer_, open + 1);
  if (close == absl::string_view::npos || close == open + 1) return key;
  return key.substr(open + 1, close - open - 1);
}

absl::string_view KeyHasher::HashedBytes(absl::string_view key, Scratch& scratch) const {
  key = TaggedPart(key);
  if (!clean_key_) return key;
  key = key.substr(0, scratch.size());
  std::transform(key.begin(), key.end(), scratch.begin(),
                 [](char byte) { return static_cast<uint8_t>(byte) <= 0x20 ? '_' : byte; });
  return {scratch.data(), key.size()};
}

uint32_t KeyHasher::Finish(absl::string_view bytes, uint32_t hash) const {
  if (empty_key_is_zero_ && bytes.empty()) return 0;
  return fifteen_bits_ ? std::max<uint32_t>(hash >> 16 & 0x7FFF, 1) : hash;
}

uint32_t KeyHasher::HashOfBytes(absl::string_view bytes) const {
  return Finish(bytes, hash_->function(bytes));
}

void KeyHasher::HashesOfKeys(absl::Span<const absl::string_view> keys, uint32_t* hashes) const {
  if (hash_->batch == nullptr || clean_key_) {
    for (size_t i = 0; i < keys.size(); ++i) hashes[i] = HashOfKey(keys[i]);
  } else if (is_plain()) {
    hash_->batch(keys, hashes);
  } else {
    std::array<absl::string_view, kBlock> parts;
    for (size_t i = 0; i < keys.size(); ++i) parts[i] = TaggedPart(keys[i]);
    hash_->batch({parts.data(), keys.size()}, hashes);
    for (size_t i = 0; i < keys.size(); ++i) hashes[i] = Finish(parts[i], hashes[i]);
  }
}

}  // namespace ringd
