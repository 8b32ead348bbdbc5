"""The C++ client. docs/internals/benchmarks.md has the method."""

from functools import partial

from bench.framework import alternate, at_least, benchmark, measure, ratio
from harness.ringd import Ringd, nodes


@benchmark("//tests/bench:in_process")
def cpp_client(scratch):
    """The C++ client, against libmemcached's ketama."""
    with Ringd(scratch / "ringd") as server:
        server.apply({"name": "r", "nodes": nodes(100)})
        for threads in (1, 2):
            ways = [("libmemcached", threads), ("client", threads, server.address)]
            sides = [partial(measure, "in_process", *way) for way in ways]
            peer, ours = (side["ns_per_key"] for side in alternate(*sides))
            yield ratio(
                f"times faster on {threads} of 2 threads", peer, ours, "ns a key", at_least(15)
            )
