"""The Python client. docs/internals/benchmarks.md has the method."""

import time
from functools import partial

from bench.framework import alternate, at_least, benchmark, ratio
from harness.ringd import Ringd, nodes

KEYS = [f"user:session:{i:09}" for i in range(100_000)]


def each(lookup):
    for key in KEYS:
        lookup(key)


def timed(work, *arguments):
    start = time.thread_time_ns()
    work(*arguments)
    return {"ns": (time.thread_time_ns() - start) / len(KEYS)}


@benchmark()
def python_lookup(scratch):
    """The Python client's lookups, against uhashring."""
    from uhashring import HashRing

    from harness.python_client import library

    addresses = [node["address"] for node in nodes(100)]
    with Ringd(scratch / "ringd") as server, library.Client(server.address) as client:
        server.apply({"name": "r", "nodes": nodes(100)})
        ring = client.ring("r")
        assert [ring.lookup(key).name for key in KEYS] == server.owners("r", KEYS)
        lookups = [HashRing(addresses, hash_fn=way).get_node for way in (None, "ketama")]
        sides = [partial(timed, each, lookup) for lookup in (*lookups, ring.lookup)]
        figures = alternate(*sides, partial(timed, ring.lookup_many, KEYS))
    default, ketama, single, batch = (side["ns"] for side in figures)
    peer = min(default, ketama)
    yield ratio("times faster, a key at a time", peer, single, "ns a key", at_least(2))
    yield ratio("times faster, in a batch", peer, batch, "ns a key", None)
