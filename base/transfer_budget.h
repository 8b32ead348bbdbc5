// A total for the memory of requests or replies in flight. Thread-safe.
//
// A peer that stops sending or reading would hold its part for as long as it liked. So when there
// is no room, transfers that have stalled are cut off, the longest stalled first. Small transfers
// are not counted, and so are never refused or cut off.

#pragma once

#include <cstddef>
#include <functional>
#include <list>
#include <optional>

#include "absl/time/time.h"
#include "base/clock.h"
#include "base/memory_budget.h"
#include "base/mutex.h"

namespace ringd {

class TransferBudget {
 public:
  static constexpr size_t kSmallBytes = 64 * 1024;

  // One request's or reply's part, which goes back with it. For one thread at a time.
  class Transfer {
   public:
    // `cut_off` must make the holder let go soon. It runs at most once, on any thread, only while
    // the transfer waits for its peer, and with the budget locked.
    Transfer(TransferBudget& budget, std::function<void()> cut_off)
        : budget_(budget), cut_off_(std::move(cut_off)), reservation_(budget.memory_) {}
    ~Transfer() { Set(0); }
    Transfer(const Transfer&) = delete;
    Transfer& operator=(const Transfer&) = delete;

    // False if there is no room, or it has been cut off. No transfer counts for more than three
    // quarters of the total, so one of any size can go while there is no other like it.
    [[nodiscard]] bool TrySet(size_t bytes) { return Resize(bytes, /*must=*/false); }

    // For what cannot be refused. It makes what room it can.
    void Set(size_t bytes) { Resize(bytes, /*must=*/true); }

    // Says that it now waits for its peer. Call it again whenever the peer makes progress.
    void StartWaiting();
    void StopWaiting();

    bool is_cut_off() const;

   private:
    bool Resize(size_t bytes, bool must);
    // These two need the budget locked. The second returns whether there was one to cut off.
    void LeaveQueue();
    bool CutOffAnother();

    TransferBudget& budget_;
    const std::function<void()> cut_off_;
    // Until then no other thread knows of it, and it takes no lock.
    bool has_been_large_ = false;

    // Guarded by the budget's mutex.
    MemoryBudget::Reservation reservation_;
    std::optional<std::list<Transfer*>::iterator> place_;
    absl::Duration waiting_since_;
    bool is_cut_off_ = false;
  };

  // A transfer has stalled once it has waited for `patience`. The clock must outlive the budget,
  // and the budget its transfers.
  TransferBudget(size_t total, absl::Duration patience, const Clock& clock)
      : memory_(total), patience_(patience), clock_(clock) {}

  size_t total() const { return memory_.total(); }

 private:
  MemoryBudget memory_;
  const absl::Duration patience_;
  const Clock& clock_;
  Mutex mutex_;
  // Those that wait for their peers, the longest first. Guarded by `mutex_`.
  std::list<Transfer*> waiting_;
};

}  // namespace ringd
