// A source's steps, but for copying.

#include <algorithm>
#include <vector>

#include "absl/strings/str_cat.h"
#include "base/text.h"
#include "server/handover/redis_steps.h"
#include "server/nodes/redis_fence.h"

namespace ringd {
namespace {

// Nothing fails while a proxy is waited for, and one that is cut off does fail requests. This is
// half of the time for which a proxy holds a command by default.
constexpr absl::Duration kGrace = absl::Seconds(1);

// A full node lets a script write once it has deleted something.
constexpr char kSpecimen[] = R"(
redis.call('DEL', KEYS[1])
redis.call('SET', KEYS[1], 'specimen')
local payload = redis.call('DUMP', KEYS[1])
redis.call('DEL', KEYS[1])
return payload)";

// By node of the new table.
using Leaving = std::map<NodeIndex, Volume>;

// Adds those of the walk's last keys that leave.
Task<> Weigh(RedisJob* job, const RedisConnection::Walk* walk, Leaving* leaving) {
  std::vector<std::pair<absl::string_view, NodeIndex>> asked;
  std::string questions;
  for (const absl::string_view key : walk->keys) {
    const NodeIndex target = job->moves().TargetOf(key);
    if (target == kNoNode) continue;
    asked.emplace_back(key, target);
    absl::StrAppend(&questions, "*3\r\n$6\r\nMEMORY\r\n$5\r\nUSAGE\r\n$", key.size(), "\r\n", key,
                    "\r\n");
  }
  if (asked.empty()) co_return;
  co_await job->node().Write(std::move(questions));
  for (const auto& one : asked) {
    const absl::string_view reply = co_await job->redis().Read();
    if (resp::IsNull(reply)) continue;
    const std::optional<int64_t> size = resp::IntegerOf(reply);
    if (!size) job->redis().Reject(reply);
    const auto bytes = static_cast<uint64_t>(size.value_or(0));
    (*leaving)[one.second] += {1, bytes};
    if (!job->MayMove(bytes))
      job->RefuseValue(absl::StrCat("key ", Quote(one.first), " in database ", walk->database),
                       bytes);
  }
}

}  // namespace

Task<> SurveySource(RedisJob* job, bool is_sample) {
  RedisConnection& redis = job->redis();
  co_await job->ConnectAndCheck(redis_handover::Side::kSource);
  Ledger::Survey survey;
  survey.run = co_await ReadRun(&redis);
  const std::string probe = ProbeKey(job->ring().name());
  survey.specimen = co_await redis.AskForText(CommandOf("EVAL", kSpecimen, "1", probe));
  // A sample has no time for the ring's history.
  if (!is_sample) co_await job->CheckKeysBelong();

  const std::map<std::string, uint64_t> databases = co_await job->StartScan();
  for (const auto& database : databases) {
    RedisConnection::Walk walk(database.first);
    Leaving leaving;
    uint64_t scanned = 0;
    while (co_await redis.Next(&walk, RedisJob::kPageSize)) {
      co_await Weigh(job, &walk, &leaving);
      scanned += walk.keys.size();
      const Work work = {.scanned_keys = walk.keys.size()};
      if (!is_sample) co_await job->Account(work);
      if (is_sample && scanned >= RedisJob::kSampledKeys) break;
    }
    const bool is_whole = walk.cursor == "0";
    const double scale = is_whole ? 1 : static_cast<double>(database.second) / (scanned + 1);
    survey.keys += is_whole ? scanned : database.second;
    for (const auto& [target, volume] : leaving) {
      survey.leaving[job->ring().table().node(target).address()] +=
          {static_cast<uint64_t>(scale * volume.keys), static_cast<uint64_t>(scale * volume.bytes)};
      survey.database = std::max(survey.database, ParseWholeNumber(database.first).value_or(0));
    }
  }
  if (redis.ok()) job->ledger().SetSurvey(job->node().address(), std::move(survey));
}

Task<> FenceSource(RedisJob* job) { co_await RaiseRedisFence(&job->redis(), kGrace); }

Task<> SweepSource(RedisJob* job) {
  const NodeClient::KeyFilter has_left = [job](absl::string_view key) {
    return job->moves().TargetOf(key) != kNoNode;
  };
  co_await job->Delete(SweptStamp(job->handover()), has_left, /*makes_settled_set=*/false);
}

}  // namespace ringd
