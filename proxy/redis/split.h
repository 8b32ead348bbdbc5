// A command that goes to several nodes, and the making of one reply from theirs.

#pragma once

#include <string>
#include <vector>

#include "proxy/io/budget.h"
#include "proxy/redis/commands.h"

namespace ringd::proxy {

class Split {
 public:
  // For a command that is split by key. `parts` says which part, from 0, each key goes in.
  Split(const Command& command, std::vector<uint32_t> parts, ThreadBudget& budget);
  // For one that goes whole to `count` nodes.
  Split(const Command& command, size_t count, ThreadBudget& budget)
      : command_(command), replies_(count), missing_(count), charge_(budget) {}

  // Of a command that is split by key, by part.
  std::vector<std::string> Requests(Words words) const;

  // Returns whether that was the last. A reply for which there is no room counts as an error.
  bool Take(uint32_t part, absl::string_view reply);

  // If any part failed, this is its error, though the others have been carried out. Call it
  // once. The result lasts as long as the split.
  absl::string_view Merge();

 private:
  std::string Combine() const;
  std::string Gather() const;
  std::string Sum() const;
  std::string TrueOnAll() const;

  const Command& command_;
  std::vector<uint32_t> parts_;
  std::vector<std::string> replies_;
  size_t missing_;
  size_t reply_bytes_ = 0;
  std::string merged_;
  Charge charge_;
};

}  // namespace ringd::proxy
