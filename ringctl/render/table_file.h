// Routing tables laid out for a reader that lives for one request: it finds a key's owner with a
// few small reads. docs/guides/client-php.md has the format, which later releases must still read.

#pragma once

#include <string>
#include <vector>

#include "ring/router.h"
#include "ring/table/table.h"

namespace ringd {

struct TableAt {
  v1::Position position;
  const Table* table = nullptr;
};

std::string RenderTableFile(const TableAt& ring);

// `rings` are those of `router.rings()`, in that order.
std::string RenderTableFile(const v1::Position& position, const Router& router,
                            const std::vector<TableAt>& rings);

}  // namespace ringd
