// Tells whether a configuration has changed. It covers what operators set, and nothing that ringd
// changes by itself.

#pragma once

#include <string>

#include "absl/strings/string_view.h"
#include "ringd/v1/ring.pb.h"

namespace ringd {

std::string Etag(absl::string_view incarnation, const v1::Ring& ring);
std::string Etag(absl::string_view incarnation, const v1::Router& router);

}  // namespace ringd
