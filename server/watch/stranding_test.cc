#include "server/watch/stranding.h"

#include "server/watch/subscribers.h"
#include "tests/support/registry.h"

namespace ringd {
namespace {

constexpr auto kRefused = absl::StatusCode::kFailedPrecondition;

class StrandingTest : public RegistryFixture {
 protected:
  StrandingTest() {
    Must(Put(EqualSpec(3, "libketama")));
    Must(PutRouter("name: 'app' routes {ring: 'r'}"));
  }

  void Subscribe(const std::string& name, const std::string& capabilities,
                 const std::string& ring = "r") {
    const auto request = Parse<v1::WatchRequest>(absl::StrCat(
        "ring: '", ring, "' subscriber: '", name, "' capabilities {", capabilities, "}"));
    Must(subscribers_.Add(*registry_.catalog(), request, "host:1", clock_.Now()));
  }

  absl::Status Check(const std::string& name, const Resource& next) {
    const auto catalog = registry_.catalog();
    return CheckNotStranding(*catalog, name, next,
                             [&](const v1::ListSubscribersRequest& request)
                                 -> absl::StatusOr<v1::ListSubscribersResponse> {
                               if (!can_list_) return absl::DeadlineExceededError("b is silent");
                               return subscribers_.List(*catalog, request);
                             });
  }

  absl::Status Check(const v1::Ring& spec) {
    return Check(spec.name(), Resource(Must(Ring::Create(spec))));
  }

  Subscribers subscribers_{10'000};
  bool can_list_ = true;
};

TEST_F(StrandingTest, NamesThoseThatServeTheRingNowAndCouldNotAfter) {
  Subscribe("first release", "");
  Subscribe("observer", "kind: KIND_OBSERVER hashes: 'md5'");
  Subscribe("stranded already", "profiles: 'modulo'");
  EXPECT_THAT(Check(EqualSpec(3)), IsOk());
  Subscribe("direct", "profiles: 'libketama'");
  Subscribe("routed", "hashes: 'md5' layouts: KIND_POINTS", "app");
  EXPECT_THAT(Check(EqualSpec(3)),
              IsError(kRefused,
                      "2 subscribers of \"r\": \"direct\" at host:1 lacks profile balanced; "
                      "\"routed\" at host:1 lacks hash xxh3 and layout arcs; force"));
}

TEST_F(StrandingTest, ListsOnlyIfTheNeedsChange) {
  can_list_ = false;
  v1::Ring spec = EqualSpec(4, "libketama");
  EXPECT_THAT(Check(spec), IsOk());
  EXPECT_THAT(Check("r", Resource()), IsOk());
  spec = EqualSpec(3);
  EXPECT_THAT(Check(spec), IsError(absl::StatusCode::kUnavailable, "b is silent"));
  spec.set_name("new");
  EXPECT_THAT(Check(spec), IsOk());
}

TEST_F(StrandingTest, ARoutersNewRingCounts) {
  v1::Ring other = EqualSpec(1);
  other.set_name("s");
  Must(Put(other));
  Subscribe("routed", "hashes: 'md5'", "app");
  const auto spec =
      Parse<v1::Router>("name: 'app' routes {ring: 'r'} routes {prefix: 's' ring: 's'}");
  EXPECT_THAT(Check("app", Resource(Must(Router::Create(spec)))),
              IsError(kRefused, "\"routed\" at host:1 lacks hash xxh3"));
}

TEST_F(StrandingTest, ReadsEveryPageAndNamesAFew) {
  for (int i = 0; i < 1005; ++i) Subscribe(absl::StrCat(i), "profiles: 'libketama'");
  EXPECT_THAT(Check(EqualSpec(3)), IsError(kRefused, "balanced; and 995 more"));
}

}  // namespace
}  // namespace ringd
