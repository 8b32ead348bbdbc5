// Lays the circles of two tables over each other.

#pragma once

#include <algorithm>
#include <cstdint>

#include "ring/table/table.h"

namespace ringd {

// Whether a key lands at the same place on both circles, and that place decides its holder.
inline bool CanOverlay(const Table& a, const Table& b) {
  const auto is_plain_circle = [](const Table& table) {
    return table.layout().is_circle() && !table.rehashes();
  };
  return is_plain_circle(a) && is_plain_circle(b) && a.hasher() == b.hasher();
}

// Calls `visit(start, end, holder_in_a, holder_in_b)` for stretches that cover the circle in order.
// Requires CanOverlay.
template <typename Visit>
void Overlay(const Table& a, const Table& b, const Visit& visit) {
  // The usual edit, which needs no cursors.
  const auto is_arcs = [](const Table& table) {
    return table.layout().kind() == v1::Layout::KIND_ARCS;
  };
  if (const size_t arcs = a.layout().size();
      is_arcs(a) && is_arcs(b) && arcs > 0 && arcs == b.layout().size()) {
    const uint64_t length = kCircle / arcs;
    for (size_t arc = 0; arc < arcs; ++arc) {
      visit(arc * length, (arc + 1) * length, a.HolderOfEntry(arc), b.HolderOfEntry(arc));
    }
    return;
  }

  class Cursor {
   public:
    explicit Cursor(const Table& table) : table_(table) {}

    void MovePast(uint64_t start) {
      while (end <= start && !table_.layout().empty()) {
        const Layout::Stretch stretch = table_.layout().StretchAt(next_++);
        end = stretch.end;
        holder = table_.HolderOfEntry(stretch.entry);
      }
      if (end <= start) end = kCircle;
    }

    uint64_t end = 0;
    NodeIndex holder = kNoNode;

   private:
    const Table& table_;
    size_t next_ = 0;
  };

  Cursor in_a(a);
  Cursor in_b(b);
  for (uint64_t start = 0; start < kCircle;) {
    in_a.MovePast(start);
    in_b.MovePast(start);
    const uint64_t end = std::min(in_a.end, in_b.end);
    visit(start, end, in_a.holder, in_b.holder);
    start = end;
  }
}

}  // namespace ringd
