// Rings, routers and nodes as text, field by field. Differences and etags both read these, so a new
// field is listed here once. One that is forgotten fails a test, and still makes a version.

#pragma once

#include <map>
#include <string>

#include "absl/strings/string_view.h"
#include "ringd/v1/ring.pb.h"

namespace ringd {

// How a ring file says that a rate has no limit.
inline constexpr char kUnlimited[] = "unlimited";

// By name, spelt as in a ring file. A field that is not set is left out.
using FieldValues = std::map<std::string, std::string>;

// What operators set. A ring's are without its nodes.
FieldValues SettingsOf(const v1::Ring& ring);
FieldValues SettingsOf(const v1::Router& router);
FieldValues SettingsOf(const v1::Node& node);

// Of those, what an operator has said of a node's state.
FieldValues MarksOf(const v1::Node& node);

// The settings, and what ringd has done or found by itself.
FieldValues FieldsOf(const v1::Ring& ring);
FieldValues FieldsOf(const v1::Node& node);

// How a ring file spells a value of an enum: "next" for FAILOVER_NEXT.
std::string EnumWord(absl::string_view enum_name);

}  // namespace ringd
