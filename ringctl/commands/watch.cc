// watch.

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "base/text.h"
#include "client/cpp/subscription.h"
#include "ring/config/change_text.h"
#include "ringctl/cli/describe.h"
#include "ringctl/cli/output.pb.h"
#include "ringctl/commands/commands.h"
#include "ringctl/files/terminal.h"

namespace ringd {
namespace {

// Nothing for a heartbeat.
std::optional<ctl::Event> ToEvent(const v1::WatchResponse& message, const Mirror& mirror) {
  const v1::Change* change = ChangeOf(message);
  if (change == nullptr) return std::nullopt;
  ctl::Event event;
  event.set_kind(message.has_router() ? "router" : message.has_snapshot() ? "snapshot" : "update");
  *event.mutable_change() = *change;
  if (message.has_router()) return event;
  if (message.update().has_moved_ranges()) {
    *event.mutable_moved_ranges() = message.update().moved_ranges();
  }
  const Table& table = *mirror.rings().at(change->position().name()).table;
  event.set_node_count(table.nodes().size());
  event.set_live_node_count(table.live_count());
  return event;
}

void PrintEvent(const ctl::Event& event) {
  const v1::Change& change = event.change();
  std::string line = absl::StrCat(TimeOf(change.create_time()), "  ", change.position().name(),
                                  "  version ", change.position().version(), "  ");
  if (event.kind() == "snapshot") {
    absl::StrAppend(&line, "snapshot: ", Counted(event.node_count(), "node"), ", ",
                    event.live_node_count(), " live");
  } else {
    absl::StrAppend(&line, CauseOf(change), " by ", change.actor(), ": ", Summarize(change));
    if (event.kind() == "update")
      absl::StrAppend(&line, "; ", Percent(change.moved_share()), " moved");
    if (!change.reason().empty()) absl::StrAppend(&line, "; reason: ", change.reason());
  }
  PrintLine(line);

  const v1::MovedRanges& ranges = event.moved_ranges();
  const auto name = [&](uint32_t number) {
    return number - 1 < static_cast<uint32_t>(ranges.nodes_size())
               ? ranges.nodes(static_cast<int>(number) - 1)
               : "-";
  };
  for (int i = 0; i < ranges.first_size(); ++i) {
    PrintLine(absl::StrFormat("  %08x-%08x  %s -> %s", ranges.first(i), ranges.last(i),
                              name(ranges.from(i)), name(ranges.to(i))));
  }
}

absl::Status Watch(Invocation& invocation) {
  v1::WatchRequest request;
  request.set_ring(invocation.Get("RING"));
  request.set_subscriber(invocation.Get("--name"));
  request.set_moved_ranges(invocation.Has("--ranges"));
  request.mutable_capabilities()->set_kind(v1::Capabilities::KIND_OBSERVER);
  return invocation.Follow(std::move(request), [&](const v1::WatchResponse& message,
                                                   const Mirror& mirror, Acknowledger&) {
    if (const std::optional<ctl::Event> event = ToEvent(message, mirror)) {
      invocation.json() ? PrintJson(*event) : PrintEvent(*event);
    }
    return FlushOutput();
  });
}

}  // namespace

std::vector<Command> WatchCommands() {
  return {{"watch",
           "Print a line for each change as it happens",
           "ringctl watch sessions",
           {{"RING", "A ring or a router"},
            {"--ranges", "Also print the hash ranges that move"},
            {"--name N", "What `ringctl clients` calls this subscriber"}},
           Watch}};
}

}  // namespace ringd
