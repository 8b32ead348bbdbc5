// libketama's server list: on each line an address and its memory, which is the weight.

#pragma once

#include "ringctl/import/draft.h"

namespace ringd {

absl::StatusOr<Draft> ImportKetama(const Source& source);

}  // namespace ringd
