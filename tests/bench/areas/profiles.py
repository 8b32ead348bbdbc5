"""The profiles of existing clients, and migrating from one. See docs/internals/benchmarks.md."""

import itertools
import statistics
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Iterator

from bench.areas.core import load, serving
from bench.framework import Figures, Row, alternate, at_least, at_most, benchmark, measure
from bench.framework import ratio, under
from harness.process import Process, wait_until
from harness.ringd import Ringd, nodes

KETAMA = "libmemcached-ketama"


@benchmark("//tests/bench:in_process")
def ketama(_: Path) -> Iterator[Row]:
    """libmemcached-ketama with no RPC, against libmemcached itself."""
    ways = [["libmemcached"], ["single", KETAMA], ["batch", KETAMA]]
    sides = alternate(*(partial(measure, "in_process", *way) for way in ways))
    peer, single, batch = (side["ns_per_key"] for side in sides)
    yield ratio("times faster, a key at a time", peer, single, "ns a key", at_least(1.8))
    yield ratio("times faster, in a batch", peer, batch, "ns a key", at_least(6))


@benchmark("//tests/bench:points")
def many_points(_: Path) -> Iterator[Row]:
    """Lookup time at 10,000 points a node over that at 10, on 10 nodes."""
    # The faster the hash, the more of the time is the search.
    for name in ("md5", "crc32", "xxh3"):
        sides = alternate(*(partial(measure, "points", name, 10, count) for count in (10_000, 10)))
        many, few = (side["ns_per_key"] for side in sides)
        yield ratio(f"with the hash {name}", many, few, "ns a key", at_most(2))


def recompile(server: Ringd, stop: threading.Event) -> list[float]:
    """Moves a node from one address to the next, with no pause. Gives each edit's seconds."""
    seconds: list[float] = []
    for port in itertools.count(server.version("r")):
        if stop.is_set():
            break
        start = time.monotonic()
        server.api.UpdateNode(ring="r", node={"name": "n0", "address": f"moved.example:{port}"})
        seconds.append(time.monotonic() - start)
    return seconds


@benchmark("//tests/bench:points", "//tests/bench:load")
def compiling(scratch: Path) -> Iterator[Row]:
    """Compiling a ring of 2,000,000 points, and lookups in that ring meanwhile."""
    (alone,) = alternate(partial(measure, "points", "md5", 100, 20_000), rounds=3)
    yield Row("seconds to compile it", alone["compile_seconds"], under(1))

    ring = {"profile": "points", "options": {"points": 20_000}}
    with serving(scratch, **ring) as server, ThreadPoolExecutor(1) as pool:
        quiet = partial(load, server.address, server.process, rate=5000, milliseconds=1000)

        def while_compiling() -> Figures:
            stop = threading.Event()
            edits = pool.submit(recompile, server, stop)
            try:
                figures = quiet()
            finally:
                stop.set()
            return {**figures, "edit_seconds": statistics.median(edits.result())}

        def beside_a_busy_loop() -> Figures:
            with Process("sh", "-c", "while :; do :; done"):
                return quiet()

        busy, calm, crowded = alternate(while_compiling, quiet, beside_a_busy_loop, rounds=9)
    yield Row("seconds for a whole edit on a server", busy["edit_seconds"], under(1))
    for figure in ("p50", "p99"):
        what = f"Lookup's {figure} while it compiles, against a quiet ring"
        yield ratio(what, busy[f"{figure}_us"], calm[f"{figure}_us"], "µs", at_most(1.5))
        what = "the same against a quiet ring beside a busy loop"
        yield ratio(what, busy[f"{figure}_us"], crowded[f"{figure}_us"], "µs", None)


@benchmark()
def migration(scratch: Path) -> Iterator[Row]:
    """Migrating 100 ketama nodes to balanced, counted on 500,000 keys."""
    keys = [f"user:{i}" for i in range(500_000)]
    with Ringd(scratch / "ringd") as server:
        ring = {"profile": KETAMA, "nodes": nodes(100)}
        server.apply({"name": "r", **ring}, {"name": "plain", "nodes": ring["nodes"]})
        before = server.owners("r", keys)

        def percent_moved(name: str, *flags: str) -> float:
            after = server.owners(name, keys, *flags)
            return 100 * sum(old != new for old, new in zip(before, after)) / len(keys)

        def peak() -> float:
            return server.ctl_json("analyze", "r")["hashSpace"]["peakOverFair"]

        at_first = peak()
        server.ctl("migrate", "r", "--to", "balanced", "--every", "10ms")
        wait_until(lambda: not server.api.GetRing(name="r").ring.HasField("migration"))
        yield Row(
            "% of keys moved by the first step", percent_moved("r", "--at", "2"), at_most(0.5)
        )
        yield Row("peak over fair at the end", peak(), at_most(1.01), f"{at_first:.3f} before")
        yield Row("% of keys moved in all", percent_moved("r"))
        yield Row("% of keys that a plain switch moves", percent_moved("plain"))
