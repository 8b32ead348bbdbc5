// ringctl's commands. Each function is defined in the file of its name.

#pragma once

#include <vector>

#include "client/ringctl/command.h"

namespace ringd {

std::vector<Command> RingFileCommands();
std::vector<Command> RingCommands();
std::vector<Command> NodeCommands();
std::vector<Command> LookupCommands();
std::vector<Command> WatchCommands();
std::vector<Command> HistoryCommands();

// In the order of the help.
inline std::vector<Command> AllCommands() {
  std::vector<Command> all;
  for (const auto group : {RingFileCommands, RingCommands, NodeCommands, LookupCommands,
                           WatchCommands, HistoryCommands}) {
    for (Command& command : group()) all.push_back(std::move(command));
  }
  return all;
}

}  // namespace ringd
