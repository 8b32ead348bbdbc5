"""Answers lookups from one version of a ring, or of a router and its rings. Immutable."""

from typing import Callable, Iterator, Optional

from ._connection import Connection
from ._messages import make
from ._mirror import RingCopy, State
from ._placement import FindOwner
from ._values import Key, Node, bytes_of, node_of

# The server's limits, with room left for the rest of a request.
_MOST_NODES = 5_000
_MOST_ANSWERS = 100_000
_MOST_BYTES = 3 << 20


def ask_server(
    connection: Connection,
    ring: str,
    keys: list[bytes],
    count: int,
    timeout: Optional[float] = None,
) -> list[list[Node]]:
    """Each key's replicas. BatchLookup, unlike Lookup, tells a key with no owner from an outage."""
    count = min(count, _MOST_NODES)
    answers = []
    for batch in _batches(keys, _MOST_ANSWERS // count):
        request = make("BatchLookupRequest", ring=ring, keys=batch, replicas=count)
        response = connection.call(request, timeout)
        nodes, owners = [node_of(node) for node in response.nodes], list(response.owners)
        for start in range(0, len(owners), count):
            answers.append([nodes[owner - 1] for owner in owners[start : start + count] if owner])
    return answers


def _batches(keys: list[bytes], most_keys: int) -> Iterator[list[bytes]]:
    start = size = 0
    for end, key in enumerate(keys, 1):
        size += len(key)
        if end - start == most_keys or size >= _MOST_BYTES or end == len(keys):
            yield keys[start:end]
            start, size = end, 0


class View:
    def __init__(self, state: State, connection: Connection) -> None:
        self.state = state
        self._connection = connection
        self._ring_of = _router_of(state)
        self._is_local = all(ring.placement for ring in state.rings.values())
        only = None if state.router else next(iter(state.rings.values())).placement
        self.owner: FindOwner = only.owner if only else self._routed_owner

    def _routed_owner(self, key: Key) -> Optional[Node]:
        data = bytes_of(key)
        ring = self._ring_of(data)
        if ring and ring.placement:
            return ring.placement.owner(data)
        return next(iter(self.replicas(data, 1)), None)

    def replicas(self, key: Key, count: int) -> list[Node]:
        data = bytes_of(key)
        ring = self._ring_of(data)
        if ring is None:
            return []
        if ring.placement:
            return ring.placement.replicas(data, count)
        return ask_server(self._connection, ring.position.name, [data], count)[0]

    def owners(self, keys: list[Key]) -> list[Optional[Node]]:
        if self._is_local:
            return list(map(self.owner, keys))
        owners: list[Optional[Node]] = [None] * len(keys)
        to_ask: dict[str, dict[int, bytes]] = {}
        for index, data in enumerate(map(bytes_of, keys)):
            ring = self._ring_of(data)
            if ring and ring.placement:
                owners[index] = ring.placement.owner(data)
            elif ring:
                to_ask.setdefault(ring.position.name, {})[index] = data
        for name, asked in to_ask.items():
            answers = ask_server(self._connection, name, list(asked.values()), 1)
            for index, replicas in zip(asked, answers):
                owners[index] = next(iter(replicas), None)
        return owners


def _router_of(state: State) -> Callable[[bytes], Optional[RingCopy]]:
    if state.router is None:
        (only,) = state.rings.values()
        return lambda key: only
    rings = {route.prefix.encode(): state.rings[route.ring] for route in state.router.router.routes}
    lengths = sorted({len(prefix) for prefix in rings}, reverse=True)

    def ring_of(key: bytes) -> Optional[RingCopy]:
        for length in lengths:
            if ring := rings.get(key[:length]):
                return ring
        return None

    return ring_of
