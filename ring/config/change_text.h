// A change in words, for ringctl, the server's log and the admin page.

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

// Fills in each v1::Difference::text. That is done on the way out and never stored, so that old
// history is worded as new is.
void AddTexts(v1::Change& change);

}  // namespace ringd
