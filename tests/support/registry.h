// A registry on a real store, with a clock that tests step.

#pragma once

#include <atomic>
#include <functional>
#include <string>

#include "ring/config/edit.h"
#include "server/registry/proposals.h"
#include "server/registry/registry.h"
#include "tests/support/stores.h"

namespace ringd {

class SteppedClock final : public Clock {
 public:
  absl::Time Now() const override { return absl::FromUnixSeconds(1'700'000'000) + Elapsed(); }
  absl::Duration Elapsed() const override { return absl::Nanoseconds(elapsed_.load()); }
  void Advance(absl::Duration time) { elapsed_ += absl::ToInt64Nanoseconds(time); }

 private:
  std::atomic<int64_t> elapsed_ = 0;
};

// A write that adds a node to the ring "r".
inline Write Adding(const std::string& node, WriteOptions options = {}) {
  return {"r", std::move(options), EditRing("r", [node](v1::Ring& spec) {
            AppendNode(spec, node);
            return absl::OkStatus();
          })};
}

class RegistryFixture : public testing::Test {
 protected:
  absl::StatusOr<v1::EditResult> Put(const v1::Ring& spec, WriteOptions options = {}) {
    return registry_.Apply({spec.name(), std::move(options), ProposeRing(spec)});
  }

  absl::StatusOr<v1::EditResult> PutRouter(const std::string& text) {
    const auto spec = Parse<v1::Router>(text);
    return registry_.Apply({spec.name(), {}, ProposeRouter(spec)});
  }

  absl::StatusOr<v1::EditResult> Delete(const std::string& name) {
    return registry_.Apply({name, {}, [](const Resource&) { return Proposal(); }});
  }

  // Changes the status of one node of "r", as a health check would.
  v1::EditResult SetStatus(const std::string& node, const std::string& status) {
    return Must(registry_.Apply(
        {"r", {.cause = v1::Change::CAUSE_HEALTH}, EditRing("r", [&](v1::Ring& spec) {
           *Must(FindNode(spec, node))->mutable_status() = Parse<v1::NodeStatus>(status);
           return absl::OkStatus();
         })}));
  }

  // Valid until the next write.
  const RingVersion& Present(const std::string& name = "r") {
    return *registry_.catalog()->Find(name);
  }
  uint64_t Version() { return Present().position().version(); }

  FlakyStore store_;
  SteppedClock clock_;
  Registry registry_{store_, clock_};
};

}  // namespace ringd
