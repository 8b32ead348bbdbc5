#include "server/watch/watch_cursor.h"

#include "tests/support/registry.h"

namespace ringd {
namespace {

using ::testing::ElementsAre;
using ::testing::IsEmpty;

class WatchCursorTest : public RegistryFixture {
 protected:
  WatchCursorTest() { Must(Put(EqualSpec(3))); }

  static WatchCursor Fresh(const std::string& name = "r") {
    return WatchCursor(Parse<v1::WatchRequest>("ring: '" + name + "'"));
  }

  WatchCursor ResumingFromHere(uint64_t checksum_error = 0) {
    auto request = Parse<v1::WatchRequest>("ring: 'r'");
    *request.add_resume()->mutable_position() = Present().position();
    request.mutable_resume(0)->set_checksum(Present().checksum() + checksum_error);
    return WatchCursor(request);
  }

  // All that is due, as "update r 2".
  std::vector<std::string> Drain(WatchCursor& cursor) {
    std::vector<std::string> sent;
    while (const auto frames = Must(cursor.Next(*registry_.catalog()))) {
      v1::WatchResponse message;
      EXPECT_TRUE(message.ParseFromString(frames->front()));
      const auto say = [&](const char* kind, const auto& part) {
        const v1::Position& position = part.change().position();
        sent.push_back(absl::StrCat(kind, " ", position.name(), " ", position.version()));
      };
      if (message.has_snapshot()) say("snapshot", message.snapshot());
      if (message.has_update()) say("update", message.update());
      if (message.has_router()) say("router", message.router());
    }
    return sent;
  }
};

TEST_F(WatchCursorTest, StartsWithASnapshotAndThenGivesEachVersion) {
  WatchCursor cursor = Fresh();
  EXPECT_THAT(Drain(cursor), ElementsAre("snapshot r 1"));
  Must(registry_.Apply(Adding("x")));
  Must(registry_.Apply(Adding("y")));
  EXPECT_THAT(Drain(cursor), ElementsAre("update r 2", "update r 3"));
}

TEST_F(WatchCursorTest, ResumesFromExactlyWhereTheSubscriberIs) {
  WatchCursor cursor = ResumingFromHere();
  EXPECT_THAT(Drain(cursor), IsEmpty());
  Must(registry_.Apply(Adding("x")));
  EXPECT_THAT(Drain(cursor), ElementsAre("update r 2"));
}

TEST_F(WatchCursorTest, AnotherTableAtTheSameVersionGetsASnapshot) {
  WatchCursor cursor = ResumingFromHere(/*checksum_error=*/1);
  EXPECT_THAT(Drain(cursor), ElementsAre("snapshot r 1"));
}

TEST_F(WatchCursorTest, ARingMadeAgainGetsASnapshot) {
  WatchCursor cursor = ResumingFromHere();
  Must(Delete("r"));
  EXPECT_THAT(cursor.Next(*registry_.catalog()), IsError(absl::StatusCode::kNotFound, "no ring"));
  Must(Put(EqualSpec(3)));
  EXPECT_THAT(Drain(cursor), ElementsAre("snapshot r 1"));
}

TEST_F(WatchCursorTest, ASubscriberMayBeAheadOfAnEarlierCatalog) {
  const auto earlier = registry_.catalog();
  const WatchCursor behind = ResumingFromHere();
  Must(registry_.Apply(Adding("x")));
  EXPECT_TRUE(ResumingFromHere().MayBeAhead(*earlier));
  for (const WatchCursor& cursor : {Fresh(), behind, ResumingFromHere()}) {
    EXPECT_FALSE(cursor.MayBeAhead(*registry_.catalog()));
  }
}

TEST_F(WatchCursorTest, ASubscriberFarBehindGetsASnapshot) {
  WatchCursor cursor = ResumingFromHere();
  for (int i = 0; i < 257; ++i) SetStatus("n0", i % 2 == 0 ? "drained: true" : "");
  EXPECT_THAT(Drain(cursor), ElementsAre("snapshot r 258"));
}

TEST_F(WatchCursorTest, ARouterComesAfterItsRingsAndDropsThoseItLoses) {
  v1::Ring other = EqualSpec(1);
  other.set_name("s");
  Must(Put(other));
  Must(PutRouter("name: 'app' routes {ring: 'r'}"));
  WatchCursor cursor = Fresh("app");
  EXPECT_THAT(Drain(cursor), ElementsAre("snapshot r 1", "router app 1"));
  Must(PutRouter("name: 'app' routes {ring: 's'}"));
  EXPECT_THAT(Drain(cursor), ElementsAre("snapshot s 1", "router app 2"));
  Must(PutRouter("name: 'app' routes {ring: 'r'}"));
  EXPECT_THAT(Drain(cursor), ElementsAre("snapshot r 1", "router app 3"));
}

TEST_F(WatchCursorTest, ATableThatTheSubscriberCannotReadIsNeverSent) {
  const auto request = Parse<v1::WatchRequest>("ring: 'r' capabilities {hashes: 'xxh3'}");
  WatchCursor prompt(request);
  WatchCursor late(request);
  for (WatchCursor* cursor : {&prompt, &late})
    EXPECT_THAT(Drain(*cursor), ElementsAre("snapshot r 1"));
  Must(registry_.Apply(Adding("x")));
  Must(Put(EqualSpec(3, "libketama")));
  const auto refusal = IsError(absl::StatusCode::kFailedPrecondition, "lacks hash md5");
  EXPECT_THAT(prompt.Next(*registry_.catalog()), refusal);
  EXPECT_THAT(WatchCursor(request).Next(*registry_.catalog()), refusal);
  Must(Put(EqualSpec(3)));
  EXPECT_THAT(Drain(late), ElementsAre("update r 2", "snapshot r 4"));
}

TEST_F(WatchCursorTest, ALayoutThatCameInChunksIsSkippedToo) {
  WatchCursor cursor(Parse<v1::WatchRequest>("ring: 'r' capabilities {layouts: KIND_ARCS}"));
  Drain(cursor);
  v1::Ring points = EqualSpec(30, "points");
  (*points.mutable_options())["points"] = "10000";
  Must(Put(points));
  ASSERT_GT(Present().EventFrom(1)->plain->size(), 1U);
  Must(Put(EqualSpec(3)));
  EXPECT_THAT(Drain(cursor), ElementsAre("snapshot r 3"));
}

TEST_F(WatchCursorTest, ARouterWhoseRingIsGoneIsRefused) {
  v1::Ring other = EqualSpec(1);
  other.set_name("s");
  Must(Put(other));
  Must(PutRouter("name: 'app' routes {ring: 'r'} routes {prefix: 's' ring: 's'}"));
  WatchCursor cursor = Fresh("app");
  Drain(cursor);
  Catalog raced = *registry_.catalog();
  raced.Set("s", nullptr);
  const auto refusal =
      IsError(absl::StatusCode::kFailedPrecondition, "\"s\", which does not exist");
  EXPECT_THAT(cursor.Next(raced), refusal);
  EXPECT_THAT(Fresh("app").Next(raced), refusal);
}

TEST_F(WatchCursorTest, SubscribersShareOneBuffer) {
  const auto catalog = registry_.catalog();
  EXPECT_EQ(Must(Fresh().Next(*catalog)), Must(Fresh().Next(*catalog)));
}

}  // namespace
}  // namespace ringd
