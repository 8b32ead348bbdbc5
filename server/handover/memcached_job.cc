#include "server/handover/memcached_job.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "base/size.h"
#include "base/status.h"
#include "base/text.h"
#include "net/memcached.h"
#include "net/memcached_handover.h"
#include "ring/formats/fence.h"
#include "server/nodes/guards.h"

namespace ringd {
namespace {

using Item = MemcachedConnection::Item;
using Step = Mover::Step;

uint64_t Figure(const MemcachedConnection::Fields& fields, const std::string& name) {
  return fields.contains(name) ? ParseWholeNumber(fields.at(name)).value_or(0) : 0;
}

}  // namespace

Task<> MemcachedJob::Run(Step step) {
  const std::string fence = FenceKey(ring().name());
  const std::string& address = node().address();
  co_await node().Connect();
  if (step == Step::kSample || step == Step::kSurvey) {
    co_await Survey(step == Step::kSample);
  } else if (step == Step::kCheck) {
    co_await CheckTarget();
  } else if (step == Step::kClear) {
    // The proxies have had their time in the step before.
    co_await server_.RaiseNumber(fence, node().target().fence, absl::ZeroDuration());
    if (target_kind() == TargetKind::kJoining) co_await RequireEmpty();
    const NodeClient::KeyFilter is_old = std::bind_front(&MemcachedJob::IsOldCopy, this);
    co_await Delete(PreparedStamp(handover()), is_old, /*checks_keys=*/true);
  } else if (step == Step::kHold) {
    co_await server_.RaiseNumber(fence, node().target().fence, absl::ZeroDuration());
  } else if (step == Step::kCopy) {
    co_await Copy();
  } else if (step == Step::kClean && IsOrWasSource(ring(), address)) {
    // Only a handover that was abandoned leaves any.
    const NodeClient::KeyFilter has_left = [this](absl::string_view key) {
      return moves().TargetOf(key) != kNoNode;
    };
    co_await Delete(SweptStamp(handover()), has_left, /*checks_keys=*/false);
  }
}

Task<MemcachedJob::Fields> MemcachedJob::Examine() {
  // Both have "evictions".
  Fields fields = co_await server_.Stats("settings");
  Fields counts = co_await server_.Stats("");
  fields.merge(counts);
  const absl::string_view reply = co_await server_.Ask("mn\r\n");
  if (reply != "MN\r\n") Refuse("it has no meta commands, which came with memcached 1.6");
  if (fields["cas_enabled"] != "yes") Refuse("it has CAS turned off");
  if (fields["dump_enabled"] == "no" || fields["lru_crawler"] == "no")
    Refuse("it cannot list its keys, since its dumping or its LRU crawler is turned off");
  ExpectKeys(Figure(fields, "curr_items"));
  co_return fields;
}

void MemcachedJob::CheckKeysBelong(const Walk& first_page) const {
  const auto is_stray = [this](const Item& item) { return IsStray(item.key); };
  node().Check(
      CheckSample(std::ranges::count_if(first_page.items, is_stray), first_page.items.size()));
}

Task<> MemcachedJob::Survey(bool is_sample) {
  Fields fields = co_await Examine();
  Ledger::Survey survey;
  std::map<NodeIndex, Volume> leaving;
  Walk walk;
  while (co_await server_.Next(&walk)) {
    // A sample has no time for the ring's history.
    if (survey.keys == 0 && !is_sample) CheckKeysBelong(walk);
    survey.keys += walk.items.size();
    for (const Item& item : walk.items) {
      const NodeIndex target = moves().TargetOf(item.key);
      if (target == kNoNode) continue;
      leaving[target] += {1, item.bytes};
      survey.largest = std::max(survey.largest, item.bytes);
      if (!MayMove(item.bytes)) RefuseValue("key " + Quote(item.key), item.bytes);
    }
    const Work work = {.scanned_keys = walk.items.size()};
    if (!is_sample) co_await Account(work);
    if (is_sample && survey.keys >= kSampledKeys) break;
  }
  const uint64_t sampled = survey.keys;
  if (!walk.is_over) survey.keys = Figure(fields, "curr_items");
  for (const auto& [target, volume] : leaving) {
    const double scale = static_cast<double>(survey.keys) / static_cast<double>(sampled);
    survey.leaving[ring().table().node(target).address()] +=
        {static_cast<uint64_t>(scale * volume.keys), static_cast<uint64_t>(scale * volume.bytes)};
  }
  if (node().ok()) ledger().SetSurvey(node().address(), std::move(survey));
}

Task<> MemcachedJob::RequireEmpty() {
  Walk walk;
  const bool has_any = co_await server_.Next(&walk);
  if (has_any) RefuseOtherData("key " + Quote(walk.items[0].key));
}

Task<> MemcachedJob::CheckTarget() {
  Fields fields = co_await Examine();
  const uint64_t limit = Figure(fields, "item_size_max");
  uint64_t bytes = 0;
  for (const auto& [source, survey] : ledger().surveys()) {
    if (!survey.leaving.contains(node().address())) continue;
    bytes += survey.leaving.at(node().address()).bytes;
    if (survey.largest <= limit || IsFailover(ring())) continue;
    Refuse(absl::StrCat("it takes items of up to ", RoughSize(limit), ", and ", source,
                        " has one of ", RoughSize(survey.largest)));
  }
  if (target_kind() == TargetKind::kJoining) co_await RequireEmpty();
  // What a returning server has now will be deleted.
  const uint64_t used = target_kind() == TargetKind::kReturning ? 0 : Figure(fields, "bytes");
  RequireRoom(bytes,
              {"limit", Figure(fields, "limit_maxbytes"), used, fields["evictions"] != "off"});
}

Task<> MemcachedJob::Copy() {
  co_await Examine();
  // By address.
  std::map<std::string, std::shared_ptr<NodeConnection>> targets;
  const std::set<std::string> addresses = TargetAddresses(ring());
  for (const std::string& address : addresses) {
    if (address == node().address()) continue;
    const std::shared_ptr<NodeConnection> target = targets[address] = node().Another(address);
    node().Rest();
    co_await target->Connect();
    target->Rest();
    ledger().SetFailure(address, target->status());
    ledger().StartFlow(node().address(), address);
  }
  Walk walk;
  while (co_await server_.Next(&walk)) {
    std::map<NodeConnection*, std::vector<absl::string_view>> leaving;
    for (const Item& item : walk.items) {
      const NodeIndex owner = moves().TargetOf(item.key);
      if (owner == kNoNode || memcached::MetaCommand("mg", item.key).empty()) continue;
      const auto target = targets.find(ring().table().node(owner).address());
      if (target != targets.end()) leaving[target->second.get()].push_back(item.key);
    }
    const Work listing = {.scanned_keys = walk.items.size()};
    co_await Account(listing);
    for (const auto& flow : leaving) {
      for (Words rest = flow.second; !rest.empty() && flow.first->ok() && node().ok();) {
        Work work;
        const size_t count = std::min(ledger().batch_size(), memcached::ValueTransfer::kMaxKeys);
        co_await CopySome(flow.first, rest.subspan(0, count), &work);
        rest.remove_prefix(work.copied_keys);
        co_await Account(work);
      }
    }
  }
  // A target that fails drops out, and the others go on.
  for (const auto& [address, target] : targets)
    node().Check(WithContext("target " + address, target->status()));
}

Task<> MemcachedJob::CopySome(NodeConnection* target, Words keys, Work* work) {
  // A job that a replaced leader has left behind must not take keys that have since come back.
  co_await server_.ReadNumber(FenceKey(ring().name()));
  MemcachedConnection gaining(*target);
  memcached::ValueTransfer transfer(keys, absl::Now());
  MemcachedConnection* asked = &server_;
  for (std::string replies; node().ok() && target->ok();) {
    absl::StatusOr<std::optional<Transfer::Step>> next = transfer.Next(replies);
    asked->node().Check(next.status());
    if (!next.ok() || !*next) break;
    Transfer::Step& step = **next;
    asked->node().Rest();
    asked = step.side == Transfer::Side::kSource ? &server_ : &gaining;
    const absl::string_view answer = co_await asked->Ask(std::move(step.requests), step.count);
    replies = std::string(answer);
    // As a proxy does, and for the same reason.
    if (asked == &gaining) co_await gaining.ReadNumber(FenceKey(ring().name()));
  }
  target->Rest();
  ledger().SetFailure(target->address(), target->status());
  ledger().AddToFlow(node().address(), target->address(),
                     {transfer.copied_keys(), transfer.copied_bytes()});
  work->copied_keys = transfer.outcomes().size();
  work->copied_bytes = transfer.copied_bytes();
}

Task<> MemcachedJob::Delete(uint64_t stamp, NodeClient::KeyFilter is_stale, bool checks_keys) {
  const std::string stamp_key = HandoverKey(ring().name());
  co_await Examine();
  uint64_t done = co_await server_.ReadNumber(stamp_key);
  Walk walk;
  while (done < stamp) {
    const bool has_more = co_await server_.Next(&walk);
    if (!has_more) break;
    if (std::exchange(checks_keys, false)) CheckKeysBelong(walk);
    const Work work = {.scanned_keys = walk.items.size()};
    std::erase_if(walk.items, [&](const Item& item) { return !is_stale(item.key); });
    // After the listing, so that what is deleted by its CAS is older than this answer.
    co_await server_.ReadNumber(FenceKey(ring().name()));
    done = co_await server_.ReadNumber(stamp_key);
    if (done < stamp) co_await server_.Delete(&walk.items);
    co_await Account(work);
  }
  co_await server_.RaiseNumber(stamp_key, stamp, absl::ZeroDuration());
}

}  // namespace ringd
