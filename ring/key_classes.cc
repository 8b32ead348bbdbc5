#include "ring/key_classes.h"

#include <algorithm>
#include <bit>

#include "absl/strings/str_replace.h"
#include "ring/bytes.h"
#include "ring/text.h"

namespace ringd {
namespace {

constexpr uint64_t kEachByte = 0x0101010101010101;

// Ones in the bytes of `word` before its first colon, or in all if it has none.
uint64_t BeforeColon(uint64_t word) {
  const uint64_t zeroed = word ^ kEachByte * ':';
  const uint64_t marks = ((zeroed - kEachByte) & ~zeroed & kEachByte * 0x80) >> 7;
  return (marks - 1) & ~marks;
}

}  // namespace

inline KeyClasses::Head KeyClasses::Head::Of(absl::string_view text) {
  Head head;
  if (text.size() < 8) {
    for (size_t i = 0; i < text.size(); ++i)
      head.low |= uint64_t{static_cast<uint8_t>(text[i])} << 8 * i;
    return head;
  }
  // The second load overlaps the first where the text is short. Its shift may come to 64.
  const size_t rest = std::min<size_t>(text.size() - 8, 8);
  head.low = LoadInteger<uint64_t>(text.data());
  head.high = LoadInteger<uint64_t>(text.data() + rest) >> 4 * (8 - rest) >> 4 * (8 - rest);
  return head;
}

inline size_t KeyClasses::Head::Slot() const {
  return (low ^ std::rotl(high, 29)) * 0x9E3779B97F4A7C15 >> (64 - kSlotBits);
}

KeyClasses::Number KeyClasses::Of(absl::string_view key, absl::string_view prefix) {
  if (!prefix.empty()) return Named(prefix);
  const size_t colon = key.substr(0, kLongestName + 1).find(':');
  return colon == absl::string_view::npos || colon == 0 ? 0 : Named(key.substr(0, colon));
}

void KeyClasses::Count(absl::Span<const absl::string_view> keys, Counts& counts) {
  for (const absl::string_view key : keys) {
    // Nearly always the class is short, known and in its first slot. Finding that out with no
    // branch on the key's bytes costs the same however the classes are mixed.
    Head head = Head::Of(key);
    const uint64_t low_mask = BeforeColon(head.low);
    const uint64_t high_mask = BeforeColon(head.high) & (0 - (low_mask >> 63));
    head.low &= low_mask;
    head.high &= high_mask;
    const size_t length = (std::countr_zero(~low_mask) + std::countr_zero(~high_mask)) / 8;
    const Class* known = slots_[head.Slot()].load(std::memory_order_acquire);
    const bool is_known = length < sizeof(Head) && known != nullptr && known->head == head &&
                          known->name.size() == length;
    ++counts[is_known ? known->number : Of(key)];
  }
}

KeyClasses::Number KeyClasses::Named(absl::string_view name) {
  const Head head = Head::Of(name);
  for (size_t slot = head.Slot();; slot = (slot + 1) % slots_.size()) {
    const Class* known = slots_[slot].load(std::memory_order_acquire);
    if (known == nullptr) {
      if (name == classes_[0]->name) return 0;
      const bool is_full = size() == classes_.size();
      std::unique_lock lock(adding_, std::defer_lock);
      if (!is_full) lock.lock();
      // Another thread may have got here first.
      known = slots_[slot].load(std::memory_order_acquire);
      if (known == nullptr) {
        if (size() == classes_.size()) return 0;
        known = Add(head, name);
        slots_[slot].store(known, std::memory_order_release);
        ++size_;
      }
    }
    if (known->name == name) return known->number;
  }
}

const KeyClasses::Class* KeyClasses::Add(Head head, absl::string_view name) {
  const auto number = static_cast<Number>(size());
  const std::string shown = Printable(absl::StrReplaceAll(name, {{"\\", "\\\\"}}));
  classes_[number] = std::make_unique<Class>(Class{head, std::string(name), shown, number});
  return classes_[number].get();
}

}  // namespace ringd
