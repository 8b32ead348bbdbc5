// Does the automatic work of every ring, through the same path as an operator's edits. Not
// thread-safe: one thread calls Tick.

#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "server/controllers/controller.h"
#include "server/registry/registry.h"

namespace ringd {

class Leader {
 public:
  // How often to call Tick.
  static constexpr absl::Duration kTick = absl::Milliseconds(20);

  // The least time between two automatic versions of a ring. What comes up meanwhile is folded
  // into the next, so that losing a zone makes a few versions and not one for each node.
  static constexpr absl::Duration kFold = absl::Milliseconds(100);

  // The term of a server that has no other replicas.
  static constexpr int64_t kAlone = -1;

  // Gives a ring's controllers, the most urgent first.
  using MakeControllers = std::function<std::vector<std::unique_ptr<Controller>>()>;

  Leader(Registry& registry, MakeControllers make_controllers)
      : registry_(registry), make_controllers_(std::move(make_controllers)) {}

  // Makes at most one version of each ring. `term` is Cluster::term, or kAlone. With each new term
  // the controllers start afresh, and in term 0 there are none.
  void Tick(int64_t term = kAlone);

 private:
  struct ManagedRing {
    v1::Position position;
    std::vector<std::unique_ptr<Controller>> controllers;
    absl::Duration rests_until;
    // Which controller is asked first.
    size_t turn = 0;
    absl::Status last_outcome;
  };

  void Observe(const Catalog& catalog);
  void RunControllers(ManagedRing& managed);

  Registry& registry_;
  const MakeControllers make_controllers_;
  int64_t term_ = 0;
  uint64_t generation_ = 0;
  std::map<std::string, ManagedRing> rings_;
};

}  // namespace ringd
