#include "client/ringctl/commands/commands.h"

namespace ringd {

// clang-format off
#define RINGD_COMMAND_GROUPS(X) \
  X(RingFile)                   \
  X(Ring)                       \
  X(Node)                       \
  X(Lookup)                     \
  X(Join)                       \
  X(Traffic)                    \
  X(Watch)                      \
  X(History)                    \
  X(Import)                     \
  X(Render)                     \
  X(Analyze)                    \
  X(Compare)                    \
  X(Verify)                     \
  X(Migrate)
// clang-format on

#define RINGD_DECLARE(name) std::vector<Command> name##Commands();
#define RINGD_NAME(name) name##Commands,

RINGD_COMMAND_GROUPS(RINGD_DECLARE)

std::vector<Command> AllCommands() {
  std::vector<Command> all;
  for (const auto group : {RINGD_COMMAND_GROUPS(RINGD_NAME)}) {
    for (Command& command : group()) all.push_back(std::move(command));
  }
  return all;
}

}  // namespace ringd
