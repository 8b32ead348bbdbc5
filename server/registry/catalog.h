// Every ring and router at one moment. The registry publishes a new catalog for each change and
// never touches a published one, so readers need no lock.

#pragma once

#include <map>
#include <memory>
#include <string>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/string_view.h"
#include "base/text.h"
#include "server/registry/ring_version.h"

namespace ringd {

class Catalog {
 public:
  using Entries = std::map<std::string, std::shared_ptr<const RingVersion>, std::less<>>;

  const Entries& entries() const { return entries_; }

  // Null if there is none.
  const RingVersion* Find(absl::string_view name) const {
    const auto found = entries_.find(name);
    return found == entries_.end() ? nullptr : found->second.get();
  }

  // Null unless it is a ring. Even one that a router names may be missing, since release 0.1.0
  // could store that.
  const RingVersion* FindRing(absl::string_view name) const {
    const RingVersion* entry = Find(name);
    return entry != nullptr && entry->ring() != nullptr ? entry : nullptr;
  }

  // Null removes the name.
  void Set(const std::string& name, std::shared_ptr<const RingVersion> entry) {
    if (entry == nullptr) {
      entries_.erase(name);
    } else {
      entries_[name] = std::move(entry);
    }
  }

  // Calls that name no known ring share one set of counters, so that callers cannot make series.
  Counters& CountersOf(const RingVersion* entry) const {
    return entry != nullptr ? entry->counters() : *nameless_;
  }

 private:
  Entries entries_;
  std::shared_ptr<Counters> nameless_ = std::make_shared<Counters>();
};

inline absl::Status NoSuchRing(absl::string_view name) {
  if (name.empty()) return absl::InvalidArgumentError("the request names no ring");
  return absl::NotFoundError(absl::StrCat("there is no ring ", Quote(name)));
}

inline absl::Status NoSuchRouter(absl::string_view name) {
  return absl::NotFoundError(absl::StrCat("there is no router ", Quote(name)));
}

}  // namespace ringd
