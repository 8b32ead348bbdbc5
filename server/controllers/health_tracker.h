// Decides from its probes whether a node should be down. Not thread-safe.
//
//            `fall` failures in a row
//      up  ---------------------------->  down
//          <----------------------------
//           `rise` << flaps passes in a row
//
// The verdict is only a wish. The ring may refuse it, for `max_down` or `rejoin: manual`, and an
// operator may overrule it, so which state the node is in comes from the ring, through Publish.
//
// A node that goes down within kSettled probes of coming up has flapped, and each flap doubles the
// passes that it needs, up to 32 times. Going down after longer than that starts afresh.

#pragma once

#include <algorithm>
#include <cstdint>

namespace ringd {

class HealthTracker {
 public:
  static constexpr uint64_t kSettled = 600;
  static constexpr int kMaxFlaps = 5;

  HealthTracker(uint32_t fall, uint32_t rise, bool is_down)
      : fall_(fall), rise_(rise), is_down_(is_down) {}

  void Record(bool passed) {
    ++probes_since_up_;
    against_ = passed == is_down_ ? against_ + 1 : 0;
  }

  void Publish(bool is_down) {
    if (is_down == is_down_) return;
    is_down_ = is_down;
    against_ = 0;
    if (is_down) {
      flaps_ = probes_since_up_ < kSettled ? std::min(flaps_ + 1, kMaxFlaps) : 0;
    } else {
      probes_since_up_ = 0;
    }
  }

  bool is_down() const { return is_down_; }
  bool wants_change() const { return against_ >= (is_down_ ? rise_ << flaps_ : fall_); }

 private:
  uint64_t fall_;
  uint64_t rise_;
  bool is_down_;
  // Probes in a row that spoke against the present state.
  uint64_t against_ = 0;
  uint64_t probes_since_up_ = kSettled;
  int flaps_ = 0;
};

}  // namespace ringd
