#include "server/registry/usage.h"

#include "absl/strings/str_cat.h"
#include "base/text.h"

namespace ringd {
namespace {

Usage UsageOf(const Entry* entry) {
  if (entry == nullptr) return {};
  if (entry->ring() == nullptr) return {.names = 1};
  const Table& table = entry->ring()->table();
  return {.names = 1, .nodes = table.nodes().size(), .table_bytes = table.layout().memory_bytes()};
}

}  // namespace

void Usage::Add(const Entry* entry, size_t stored) {
  const Usage one = UsageOf(entry);
  names += one.names;
  nodes += one.nodes;
  table_bytes += one.table_bytes;
  stored_bytes += stored;
}

void Usage::Remove(const Entry* entry, size_t stored) {
  const Usage one = UsageOf(entry);
  names -= one.names;
  nodes -= one.nodes;
  table_bytes -= one.table_bytes;
  stored_bytes -= stored;
}

absl::Status CheckRoom(const Usage& before, const Usage& after, const ServerLimits& limits) {
  const struct {
    size_t Usage::*used;
    size_t limit;
    const char* what;
  } totals[] = {
      {&Usage::names, limits.names, "rings and routers"},
      {&Usage::nodes, limits.nodes, "nodes in all rings together"},
      {&Usage::table_bytes, limits.table_bytes, "bytes of tables in all rings together"},
      {&Usage::stored_bytes, limits.stored_bytes, "bytes stored"},
  };
  for (const auto& [used, limit, what] : totals) {
    if (after.*used > limit && after.*used > before.*used) {
      return absl::ResourceExhaustedError(
          absl::StrCat("the edit would go past the limit of ", Grouped(limit), " ", what));
    }
  }
  return absl::OkStatus();
}

}  // namespace ringd
