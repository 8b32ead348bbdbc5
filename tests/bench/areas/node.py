"""The Node client. docs/internals/benchmarks.md has the method."""

import json
from functools import partial

import pytest

from bench.areas.core import serving
from bench.framework import alternate, at_least, benchmark, ratio
from harness.node import node
from harness.process import ROOT, run


def time_lookups(*words):
    return json.loads(run(node(), ROOT / "tests/bench/node_lookups.mjs", *words).stdout)


@benchmark()
def node_client(scratch):
    """The Node client's lookups, against the npm package hashring with its cache off."""
    try:
        node()
    except pytest.skip.Exception as reason:
        print(f"  skipped: {reason.msg}")
        return
    with serving(scratch) as server:
        sides = partial(time_lookups, "hashring"), partial(time_lookups, "ringd", server.address)
        peer, ours = (side["ns_per_key"] for side in alternate(*sides))
    yield ratio("times faster", peer, ours, "ns a key", at_least(2))
