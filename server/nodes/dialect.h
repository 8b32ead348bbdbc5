// What to say to each kind of node. A dialect belongs to one link, and leaves its outcome there.

#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "base/text.h"
#include "server/nodes/fleet.h"
#include "server/nodes/link.h"

namespace ringd {

class Dialect {
 public:
  explicit Dialect(Link& link) : link_(link) {}
  virtual ~Dialect() = default;

  virtual Task<> Probe() = 0;

 protected:
  // Fails the link with what the node said, unless `is_expected`.
  void Expect(bool is_expected, absl::string_view answer) {
    if (!is_expected) link_.Fail(absl::UnavailableError("it answered " + Quote(answer)));
  }

  Link& link_;
};

// That of a node whose keys ringd can delete.
class CacheDialect : public Dialect {
 public:
  using Dialect::Dialect;

  virtual Task<> Empty() = 0;
  virtual Task<> Sweep(Fleet::KeyFilter is_stale) = 0;
};

// Gives "" for no password. Called for each connection, so that a new one takes effect.
using ReadPassword = std::function<absl::StatusOr<std::string>()>;

std::unique_ptr<Dialect> MakeTcpDialect(Link& link);
std::unique_ptr<Dialect> MakeHttpDialect(Link& link, const std::string& path);
std::unique_ptr<Dialect> MakeGrpcDialect(Link& link, const v1::HealthCheck& check);
std::unique_ptr<CacheDialect> MakeRedisDialect(Link& link, ReadPassword read_password);
std::unique_ptr<CacheDialect> MakeMemcachedDialect(Link& link);

}  // namespace ringd
