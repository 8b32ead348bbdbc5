// A RING|FILE argument: a ring on the server or, with no server, one in a ring file.
//
// The word alone decides which, never what happens to be on the disk. It is a file if it ends in
// .yaml, .yml or .json, or if no ring could have it for a name, as with "-" and "./rings".
// FILE#NAME or `--ring NAME` picks one ring of a file. @NAME is always a ring on the server.
//
//   parameters = {RingOrFileParameter(), RingOfFileParameter()};
//   RINGD_ASSIGN_OR_RETURN(const Ring ring, LoadRing(invocation, invocation.Get(kRingOrFile)));

#pragma once

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "ring/ring.h"
#include "ringctl/cli/command.h"

namespace ringd {

inline constexpr char kRingOrFile[] = "RING";

inline Parameter RingOrFileParameter() {
  return {kRingOrFile, "A ring's name, or a ring file: a path with a /, or *.yaml, *.yml, *.json"};
}

inline Parameter RingOfFileParameter() {
  return {"--ring NAME", "Which ring of a file that has several; FILE#NAME says the same"};
}

// The name of the ring on the server, or nothing if `word` stands for a file.
std::optional<std::string> LiveRingName(const std::string& word);

// Connects only for a ring on the server.
absl::StatusOr<Ring> LoadRing(Invocation& invocation, const std::string& word);

// For an argument that can only be a file, however it is spelt.
absl::StatusOr<Ring> LoadRingFromFile(const Invocation& invocation, const std::string& word);

}  // namespace ringd
