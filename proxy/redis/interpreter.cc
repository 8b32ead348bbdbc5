#include "proxy/redis/interpreter.h"

#include "absl/container/flat_hash_map.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "base/text.h"

namespace ringd::proxy {
namespace {

// An error is counted like a node's reply, though against no node.
void FailWith(absl::string_view error, ReplyQueue::Request& request) {
  CommandStats of_no_node;
  request.OnReply(0, error, of_no_node);
}

}  // namespace

Interpreter::Interpreter(Context& context, ReplyQueue& replies, uint64_t id)
    : context_(context),
      replies_(replies),
      client_{.id = id, .is_authenticated = context.settings.client_password.empty()} {}

Interpreter::Outcome Interpreter::Run(Words words, absl::string_view encoded) {
  const Command* command = FindCommand(words[0]);
  if (command == nullptr) {
    Refuse(resp::Error("ERR unknown command " + Quote(words[0])));
    // A web page can make a browser send a request here, with commands in its body.
    const bool is_http =
        absl::EqualsIgnoreCase(words[0], "post") || absl::EqualsIgnoreCase(words[0], "host:");
    return is_http ? Outcome::kQuit : Outcome::kDone;
  }
  const bool may_come_first =
      command->routing == RoutingKind::kLocal &&
      (command->name == "auth" || command->name == "hello" || command->name == "quit");
  if (!command->Takes(words.size())) {
    Refuse(WrongArity(command->name));
  } else if (!client_.is_authenticated && !may_come_first) {
    Refuse(resp::Error("NOAUTH Authentication required."));
  } else if (command->routing == RoutingKind::kLocal) {
    return RunLocal(*command, words, encoded);
  } else if (command->routing > RoutingKind::kEveryNode) {
    Refuse(RefusalOf(*command));
  } else if (transaction_) {
    Queue(*command, words, encoded);
  } else if (command->routing == RoutingKind::kEveryNode) {
    SendToAll(*command, words, encoded);
  } else if (!CollectKeys(*command, words)) {
    return Outcome::kDone;
  } else if (command->routing == RoutingKind::kRead || command->routing == RoutingKind::kWrite) {
    SendWhole(command->routing, keys_, encoded, 1);
  } else {
    SendSplit(*command, words, encoded.size());
  }
  return Outcome::kDone;
}

Interpreter::Outcome Interpreter::RunLocal(const Command& command, Words words,
                                           absl::string_view encoded) {
  const absl::string_view name = command.name;
  if (name == "multi") {
    replies_.Add(transaction_ ? resp::Error("ERR MULTI calls can not be nested")
                              : std::string(resp::kOk));
    if (!transaction_) transaction_.emplace(Transaction{resp::Encode({"MULTI"}), 1});
  } else if ((name == "exec" || name == "discard") && !transaction_) {
    replies_.Add(
        resp::Error(name == "exec" ? "ERR EXEC without MULTI" : "ERR DISCARD without MULTI"));
  } else if (name == "exec") {
    Exec();
  } else if (name == "discard") {
    transaction_.reset();
    replies_.Add(resp::kOk);
  } else if (transaction_ && name != "quit") {
    Queue(command, words, encoded);
  } else if (name == "hello" && !replies_.empty()) {
    // Another protocol means other connections, on which later commands could overtake these.
    return Outcome::kMustWait;
  } else {
    replies_.Add(AnswerLocally(command, words, context_.settings, client_));
  }
  return name == "quit" ? Outcome::kQuit : Outcome::kDone;
}

void Interpreter::Queue(const Command& command, Words words, absl::string_view encoded) {
  const bool is_harmless = command.name == "ping" || command.name == "echo" ||
                           command.name == "unwatch" ||
                           (command.name == "select" && words[1] == "0");
  if (command.routing >= RoutingKind::kLocal && !is_harmless) {
    return Refuse(resp::Error(
        absl::StrCat("ERR ", Quote(words[0]), " cannot be in a transaction through ringproxy")));
  }
  if (transaction_->bytes.size() + encoded.size() > context_.settings.max_request_bytes) {
    return Refuse(
        resp::Error(absl::StrCat("ERR the transaction is past the limit of ",
                                 Grouped(context_.settings.max_request_bytes), " bytes")));
  }
  if (!CollectKeys(command, words)) return;
  transaction_->bytes.append(encoded.data(), encoded.size());
  ++transaction_->commands;
  for (const absl::string_view key : keys_) transaction_->keys.emplace_back(key);
  replies_.Add("+QUEUED\r\n");
}

void Interpreter::Exec() {
  Transaction transaction = *std::exchange(transaction_, std::nullopt);
  if (transaction.is_aborted) {
    return replies_.Add(resp::Error("EXECABORT Transaction discarded because of previous errors."));
  }
  transaction.bytes += resp::Encode({"EXEC"});
  SendWhole(RoutingKind::kLocal,
            std::vector<absl::string_view>(transaction.keys.begin(), transaction.keys.end()),
            transaction.bytes, transaction.commands + 1);
}

void Interpreter::SendWhole(RoutingKind routing, Words keys, absl::string_view bytes,
                            uint32_t commands) {
  const std::vector<Pool*>& live = context_.pools.live();
  Pools::Owner owner;
  if (!keys.empty()) {
    owner = OwnerOf(keys[0]);
  } else if (!live.empty()) {
    owner.pool = live[client_.id % live.size()];
  }
  ReplyQueue::Request& request =
      replies_.Await(keys.empty() ? RoutingKind::kLocal : routing, keys.empty() ? "" : keys[0],
                     owner.prefix, bytes.size());
  if (owner.pool == nullptr || context_.is_stale) return FailWith(RoutingError(keys), request);
  for (size_t i = 1; i < keys.size(); ++i) {
    const Pool* other = OwnerOf(keys[i]).pool;
    if (other == nullptr) return FailWith(RoutingError(keys.subspan(i)), request);
    if (other == owner.pool) continue;
    return FailWith(
        resp::Error(absl::StrCat("ERR keys ", Quote(keys[0]), " and ", Quote(keys[i]),
                                 " have different owners; a hash tag keeps keys on one node")),
        request);
  }
  owner.pool->For(client_.id, client_.protocol).Send(bytes, commands, request, 0);
}

void Interpreter::SendSplit(const Command& command, Words words, size_t bytes) {
  if ((words.size() - 1) % command.step != 0) return Refuse(WrongArity(command.name));
  ReplyQueue::Request& request =
      replies_.Await(command.routing, keys_[0], context_.pools.OwnerOf(keys_[0]).prefix, bytes);
  std::vector<Pool*> pools;
  std::vector<uint32_t> parts;
  absl::flat_hash_map<Pool*, uint32_t> part_of_pool;
  for (const absl::string_view key : keys_) {
    const Pools::Owner owner = OwnerOf(key);
    if (owner.pool == nullptr || context_.is_stale) return FailWith(RoutingError({key}), request);
    const auto [part, is_new] = part_of_pool.try_emplace(owner.pool, pools.size());
    if (is_new) pools.push_back(owner.pool);
    parts.push_back(part->second);
    if (command.routing == RoutingKind::kGather)
      request.classes.push_back(context_.classes.Of(key, owner.prefix));
  }
  request.split = std::make_unique<Split>(command, std::move(parts));
  const std::vector<std::string> requests = request.split->Requests(words);
  for (size_t part = 0; part < pools.size(); ++part) {
    pools[part]->For(client_.id, client_.protocol).Send(requests[part], 1, request, part);
  }
}

void Interpreter::SendToAll(const Command& command, Words words, absl::string_view encoded) {
  const auto is = [&](absl::string_view verb) { return absl::EqualsIgnoreCase(words[1], verb); };
  if (!is("load") && !is("exists") && !is("flush")) {
    return Refuse(resp::Error("ERR only SCRIPT LOAD, EXISTS and FLUSH can go through ringproxy"));
  }
  const std::vector<Pool*>& live = context_.pools.live();
  ReplyQueue::Request& request = replies_.Await(command.routing, "", "", encoded.size());
  if (live.empty() || context_.is_stale) return FailWith(RoutingError({}), request);
  request.split = std::make_unique<Split>(command, live.size());
  for (size_t part = 0; part < live.size(); ++part) {
    live[part]->For(client_.id, client_.protocol).Send(encoded, 1, request, part);
  }
}

bool Interpreter::CollectKeys(const Command& command, Words words) {
  KeyPlaces places;
  if (const absl::Status found = FindKeys(command, words, places); !found.ok()) {
    Refuse(resp::Error(absl::StrCat("ERR ", found.message())));
    return false;
  }
  keys_.clear();
  for (const uint32_t place : places) keys_.push_back(words[place]);
  return true;
}

Pools::Owner Interpreter::OwnerOf(absl::string_view key) {
  context_.counts.hot.Add(key);
  return context_.pools.OwnerOf(key);
}

std::string Interpreter::RoutingError(Words keys) const {
  if (context_.is_stale) {
    return resp::Error(absl::StrCat("ERR ringproxy has not heard from ringd for over ",
                                    absl::FormatDuration(context_.settings.max_stale),
                                    ", so its ring may be stale"));
  }
  return resp::Error(keys.empty() ? "ERR there is no live node"
                                  : "ERR key " + Quote(keys[0]) + " has no live owner");
}

void Interpreter::Refuse(absl::string_view error) {
  if (transaction_) transaction_->is_aborted = true;
  replies_.Add(error);
}

}  // namespace ringd::proxy
