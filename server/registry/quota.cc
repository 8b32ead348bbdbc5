#include "server/registry/quota.h"

#include "absl/strings/str_cat.h"
#include "base/text.h"

namespace ringd {
namespace {

QuotaUsage UsageOf(const RingVersion* entry) {
  if (entry == nullptr) return {};
  if (entry->ring() == nullptr) return {.names = 1};
  const Table& table = entry->ring()->table();
  return {.names = 1, .nodes = table.nodes().size(), .table_bytes = table.layout().memory_bytes()};
}

}  // namespace

void QuotaUsage::Add(const RingVersion* entry, size_t stored) {
  const QuotaUsage one = UsageOf(entry);
  names += one.names;
  nodes += one.nodes;
  table_bytes += one.table_bytes;
  stored_bytes += stored;
}

void QuotaUsage::Remove(const RingVersion* entry, size_t stored) {
  const QuotaUsage one = UsageOf(entry);
  names -= one.names;
  nodes -= one.nodes;
  table_bytes -= one.table_bytes;
  stored_bytes -= stored;
}

absl::Status CheckQuota(const QuotaUsage& before, const QuotaUsage& after,
                        const ServerLimits& limits) {
  const struct {
    size_t QuotaUsage::*used;
    size_t limit;
    const char* what;
  } totals[] = {
      {&QuotaUsage::names, limits.names, "rings and routers"},
      {&QuotaUsage::nodes, limits.nodes, "nodes in all rings together"},
      {&QuotaUsage::table_bytes, limits.table_bytes, "bytes of tables in all rings together"},
      {&QuotaUsage::stored_bytes, limits.stored_bytes, "bytes stored"},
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
