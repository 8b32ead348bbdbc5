// All that ringd does to nodes over the network. Thread-safe.

#pragma once

#include <functional>
#include <memory>
#include <string>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "ringd/v1/ring.pb.h"

namespace ringd {

class NodeClient {
 public:
  // A node, and how to talk to it.
  struct Target {
    std::string address;
    v1::HealthCheck check;
  };

  // Destroying it stops the work, though a callback may still be on its way.
  class Job {
   public:
    virtual ~Job() = default;
  };

  // Called on the node client's thread, so it must be quick. FAILED_PRECONDITION means that ringd
  // itself could not do its part, which says nothing of the node.
  using Callback = std::function<void(const absl::Status& outcome)>;
  using KeyFilter = std::function<bool(absl::string_view key)>;

  virtual ~NodeClient() = default;

  // Probes the node once in each interval.
  virtual std::unique_ptr<Job> Probe(Target target, Callback on_each) = 0;

  // Deletes all that a Redis or memcached node holds.
  virtual std::unique_ptr<Job> Empty(Target target, Callback on_end) = 0;

  // Deletes those of its keys that `is_stale` picks.
  virtual std::unique_ptr<Job> Sweep(Target target, KeyFilter is_stale, Callback on_end) = 0;
};

}  // namespace ringd
