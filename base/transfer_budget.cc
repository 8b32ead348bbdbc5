#include "base/transfer_budget.h"

#include <algorithm>

namespace ringd {

void TransferBudget::Transfer::StartWaiting() {
  if (!has_been_large_) return;
  const MutexLock lock(budget_.mutex_);
  LeaveQueue();
  if (reservation_.bytes() == 0) return;
  waiting_since_ = budget_.clock_.Elapsed();
  place_ = budget_.waiting_.insert(budget_.waiting_.end(), this);
}

void TransferBudget::Transfer::StopWaiting() {
  if (!has_been_large_) return;
  const MutexLock lock(budget_.mutex_);
  LeaveQueue();
}

bool TransferBudget::Transfer::is_cut_off() const {
  if (!has_been_large_) return false;
  const MutexLock lock(budget_.mutex_);
  return is_cut_off_;
}

bool TransferBudget::Transfer::Resize(size_t bytes, bool must) {
  bytes = bytes <= kSmallBytes ? 0 : std::min(bytes, budget_.total() / 4 * 3);
  has_been_large_ |= bytes > 0;
  if (!has_been_large_) return true;
  const MutexLock lock(budget_.mutex_);
  LeaveQueue();
  if (is_cut_off_) return false;
  while (!reservation_.TrySet(bytes)) {
    if (CutOffAnother()) continue;
    if (must) reservation_.Set(bytes);
    return must;
  }
  return true;
}

void TransferBudget::Transfer::LeaveQueue() {
  if (place_) budget_.waiting_.erase(*place_);
  place_.reset();
}

bool TransferBudget::Transfer::CutOffAnother() {
  if (budget_.waiting_.empty()) return false;
  Transfer& other = *budget_.waiting_.front();
  if (budget_.clock_.Elapsed() - other.waiting_since_ < budget_.patience_) return false;
  other.LeaveQueue();
  other.is_cut_off_ = true;
  other.reservation_.Set(0);
  other.cut_off_();
  return true;
}

}  // namespace ringd
