// A change in words, the same from ringctl and in the server's log.

#pragma once

#include <string>
#include <vector>

#include "ringd/v1/change.pb.h"

namespace ringd {

// A phrase for each difference, such as "drain node a" or "node a: weight 1 -> 2". After `max`
// of them, a last one counts the rest.
std::vector<std::string> Phrases(const v1::Change& change, int max);

// The first few of those, on one line.
std::string Summarize(const v1::Change& change);

}  // namespace ringd
