// The replicas that share a store: who is there, who leads, and a way to pass messages.
// Thread-safe.

#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace ringd {

class Cluster {
 public:
  virtual ~Cluster() = default;

  // This replica's.
  virtual const std::string& name() const = 0;

  // 0 unless this replica leads, and different each time that it comes to.
  virtual int64_t term() const = 0;

  // The name of the replica that was last seen to lead, or "".
  virtual std::string leader() const = 0;

  // What each has announced, by name. One that has died stays listed for a few seconds.
  virtual absl::StatusOr<std::map<std::string, std::string>> Members() = 0;

  // Sets what Members gives for this one, within a second or so. Until then that is empty.
  virtual void Announce(std::string contact) = 0;

  // Through the store. A message may be lost, or come twice.
  virtual absl::Status Send(const std::string& to, std::string message) = 0;
  virtual std::vector<std::string> TakeMessages() = 0;
};

}  // namespace ringd
