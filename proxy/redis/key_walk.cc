#include "proxy/redis/key_walk.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "base/text.h"
#include "net/redis_replies.h"
#include "net/resp.h"
#include "proxy/redis/scan_cursor.h"
#include "ring/formats/fence.h"

namespace ringd::proxy::redis {
namespace {

ScanCursors CursorsOf(const Pools& pools) {
  return {pools.layout(), pools.sources().size() + pools.live().size()};
}

Pool& PoolAt(const Pools& pools, size_t node) {
  const size_t sources = pools.sources().size();
  return *(node < sources ? pools.sources()[node] : pools.live()[node - sources]);
}

}  // namespace

std::optional<KeyWalk::Page> KeyWalk::Next(uint64_t cursor) {
  if (inquiry_.is_waiting()) return std::nullopt;
  const Context& context = client_.context();
  Dispatcher::Gate gate;
  if (!page_) {
    const std::vector<KeptReply> replies = inquiry_.Take();
    gate = client_.AdmitAll();
    if (gate.is_open()) {
      if (replies.empty() || layout_ != context.pools.layout()) {
        Ask(cursor);
        return std::nullopt;
      }
      Read(replies[0]);
    }
  }
  if (page_)
    gate = client_.Admit(std::vector<absl::string_view>(moving_.begin(), moving_.end()), database_);
  if (gate.must_wait()) return std::nullopt;
  if (gate.state == Dispatcher::Gate::kRefused)
    page_ = {.error = context.protocol.Failure(gate.refusal)};
  moving_.clear();
  return std::exchange(page_, std::nullopt);
}

void KeyWalk::Ask(uint64_t cursor) {
  const Pools& pools = client_.context().pools;
  const ScanPlace place = CursorsOf(pools).Read(cursor);
  layout_ = pools.layout();
  node_ = place.node;
  const std::string own_cursor = absl::StrCat(place.cursor);
  std::vector<absl::string_view> words = {"SCAN", own_cursor};
  words.insert(words.end(), options_.begin(), options_.end());
  inquiry_.Ask(PoolAt(pools, node_).For(client_.id(), {database_, client_.channel.version}),
               {resp::Encode(words), kEveryRing});
}

void KeyWalk::Read(const KeptReply& reply) {
  const Context& context = client_.context();
  Page& page = page_.emplace();
  absl::string_view rest = reply.bytes;
  const std::optional<uint64_t> own_cursor =
      ParseWholeNumber(resp::TakeScanCursor(rest).value_or(""));
  const std::optional<uint64_t> cursor =
      own_cursor ? CursorsOf(context.pools).After(node_, *own_cursor) : std::nullopt;
  if (!cursor) {
    page.error =
        reply.is_error() ? reply : context.protocol.Failure("a node's reply does not fit SCAN");
    return;
  }
  page.cursor = *cursor;
  const bool is_source = node_ < context.pools.sources().size();
  const Pool* const pool = &PoolAt(context.pools, node_);
  while (const std::optional<absl::string_view> key = resp::TakeBulk(rest)) {
    if (IsOwnKey(*key)) continue;
    const bool is_owner = context.pools.OwnerOf(*key).pool == pool;
    if (is_source != is_owner) (is_source ? moving_ : page.keys).emplace_back(*key);
  }
}

}  // namespace ringd::proxy::redis
