"""Cache-aside over the memcached servers of a ring.

    cache_aside.py SERVER RING

Reads user ids, some on each line of its input, and prints each user's profile and where it came
from. A cache that fails costs a trip to the database, and never a request. It needs pymemcache.
"""

import contextlib
import sys
from typing import Iterator

from pymemcache.client.base import Client as Memcached
from pymemcache.exceptions import MemcacheError

import ringd

# Also bounds how long a node that gets its keys back can serve an old value.
EXPIRY_SECONDS = 300


def load_from_database(user: int) -> str:
    return f"profile of user {user}"


class Profiles:
    def __init__(self, ring: ringd.Ring) -> None:
        self._ring = ring
        self._caches: dict[str, Memcached] = {}

    def _cache(self, node: ringd.Node) -> Memcached:
        if node.address not in self._caches:
            self._caches[node.address] = Memcached(
                node.address, connect_timeout=1, timeout=1, default_noreply=False
            )
        return self._caches[node.address]

    def get(self, users: list[int]) -> Iterator[tuple[int, str, str]]:
        """Each user's id, profile and its source, with one multi-get for each node."""
        user_of = {f"user:{user}": user for user in users}
        for node, keys in self._ring.group(user_of).items():
            cached: dict[str, bytes] = {}
            if node:
                with contextlib.suppress(OSError, MemcacheError):
                    cached = self._cache(node).get_many(keys)
                yield from ((user_of[key], cached[key].decode(), node.name) for key in cached)
            loaded = {key: load_from_database(user_of[key]) for key in keys if key not in cached}
            if node and loaded:
                with contextlib.suppress(OSError, MemcacheError):
                    values = {key: profile.encode() for key, profile in loaded.items()}
                    self._cache(node).set_many(values, expire=EXPIRY_SECONDS)
            yield from ((user_of[key], profile, "database") for key, profile in loaded.items())


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    try:
        profiles = Profiles(ringd.Client(sys.argv[1]).ring(sys.argv[2]))
    except ringd.Error as error:
        sys.exit(f"cache_aside: {error}")
    for line in sys.stdin:
        try:
            users = [int(word) for word in line.split()]
        except ValueError:
            print(f"cache_aside: user ids are numbers, unlike {line.strip()!r}", file=sys.stderr)
            continue
        for row in profiles.get(users):
            print(*row, sep="\t", flush=True)


if __name__ == "__main__":
    main()
