#include "proxy/io/buffer.h"

#include <malloc.h>

#include <cstdlib>
#include <new>

namespace ringd::proxy {

Buffer::Buffer(Buffer&& other) noexcept
    : charge_(std::move(other.charge_)),
      data_(std::exchange(other.data_, nullptr)),
      size_(std::exchange(other.size_, 0)),
      capacity_(std::exchange(other.capacity_, 0)) {}

Buffer::~Buffer() { std::free(data_); }

void Buffer::RemovePrefix(size_t count) {
  if (count == 0) return;
  std::copy(data_ + count, data_ + size_, data_);
  size_ -= count;
  if (capacity_ > 4 * std::max(size_, kSmallBytes)) Reallocate(size_);
}

bool Buffer::TryGrow(size_t more) {
  const size_t needed = size_ + more;
  size_t capacity = std::max(needed, capacity_ + (capacity_ < kMiB ? capacity_ : capacity_ / 4));
  if (needed <= kSmallBytes) capacity = std::min(capacity, kSmallBytes);
  if (!charge_.TrySet(capacity) && !charge_.TrySet(needed)) return false;
  Reallocate(charge_.bytes());
  return true;
}

void Buffer::Reallocate(size_t capacity) {
  if (capacity == 0) {
    std::free(std::exchange(data_, nullptr));
  } else if (void* moved = std::realloc(data_, capacity)) {
    data_ = static_cast<char*>(moved);
  } else {
    throw std::bad_alloc();
  }
  capacity_ = capacity;
  charge_.Set(capacity);
}

void ReturnLargeBuffersToSystem() {
  mallopt(M_MMAP_THRESHOLD, 4 * kMiB);
  mallopt(M_TRIM_THRESHOLD, 16 * kMiB);
}

}  // namespace ringd::proxy
