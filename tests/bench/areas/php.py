"""The PHP client. docs/internals/benchmarks.md has the method."""

import json
from functools import partial

from bench.framework import alternate, benchmark, ratio, under
from harness.process import ROOT, free_port, run
from harness.ringd import Ringd


@benchmark()
def php_client(scratch):
    """Loading a table and looking up one key in PHP, against building a ketama Memcached."""
    # Numeric, so that there is nothing to resolve. Neither side dials them.
    addresses = [f"127.0.0.1:{free_port()}" for _ in range(100)]
    table = scratch / "table"
    with Ringd(scratch / "ringd") as server:
        server.apply({"name": "r", "nodes": [{"address": address} for address in addresses]})
        server.ctl("render", "r", "--to", "table", "--out", table)

    def request(way):
        script = ROOT / "tests/bench/php_request.php"
        return json.loads(run("php", script, way, table, *addresses).stdout)

    sides = (partial(request, way) for way in ("table", "memcached", "persistent"))
    ours, built, kept = (figures["us_per_request"] for figures in alternate(*sides))
    what = "PHP: time to load the table and look up a key, over that with a new ketama Memcached"
    yield ratio(what, ours, built, "µs", under(1))
    yield ratio("the same, over that with a persistent Memcached", ours, kept, "µs", None)
