#include "ring/table/checksum.h"

#include <string>

#include "base/bytes.h"
#include "ring/hash/xxh3.h"

namespace ringd {

uint64_t TableChecksum(const v1::Rules& rules, const std::vector<v1::TableNode>& nodes,
                       const Layout& layout) {
  std::string bytes;
  const auto number = [&](uint32_t value) { AppendInteger(value, bytes); };
  const auto text = [&](const std::string& value) {
    number(value.size());
    bytes += value;
  };
  text(rules.hash());
  text(rules.hash_tag());
  number(rules.clean_key());
  number(rules.empty_key_is_zero());
  number(rules.fifteen_bits());
  number(rules.detour());
  number(rules.attempts());
  number(rules.first_attempt());
  number(rules.last_node_takes_all());
  number(nodes.size());
  for (const v1::TableNode& node : nodes) {
    text(node.name());
    text(node.address());
    text(node.zone());
    number(node.weight());
    number(node.state());
  }
  number(layout.kind());
  // The large arrays enter by their own hashes, so that nobody has to copy them into one buffer.
  AppendInteger(Xxh3(AsBytes(layout.owners())), bytes);
  AppendInteger(Xxh3(AsBytes(layout.values())), bytes);
  return Xxh3(bytes);
}

}  // namespace ringd
