// The plain remainder rule, and Perl's Cache::Memcached, which is that with its own failover.

#include "ring/profiles/parts.h"

namespace ringd {

Profile ModuloProfile() {
  return {.name = "modulo",
          .options = {{kHashOption, "crc32", CheckHashName}},
          .compile = [](const ProfileInput& input) {
            return PlaceInSlots(MakeRules(input.Option(kHashOption), v1::Rules::DETOUR_WALK),
                                input.members);
          }};
}

Profile PerlMemcachedProfile() {
  return {.name = "perl-memcached", .compile = [](const ProfileInput& input) {
            v1::Rules rules = MakeRules("crc32-15", v1::Rules::DETOUR_REHASH_SUM, 19);
            rules.set_first_attempt(1);
            return PlaceInSlots(std::move(rules), input.members);
          }};
}

}  // namespace ringd
