// ringctl's commands. Each file of this folder defines a function that describes a few of them, and
// commands.cc lists those.

#pragma once

#include <vector>

#include "client/ringctl/command.h"

namespace ringd {

// In the order of the help.
std::vector<Command> AllCommands();

}  // namespace ringd
