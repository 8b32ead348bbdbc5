"""Failover, health checks and key statistics. docs/internals/benchmarks.md has the method."""

import contextlib
import random
import time
from functools import partial

from bench.areas.core import load_anew, serving
from bench.framework import Row, alternate, at_most, benchmark, measure, ratio, under
from harness.api import changes
from harness.caches import Redis
from harness.process import wait_until
from harness.ringd import Ringd, nodes


@benchmark("//tests/bench:in_process")
def failover(scratch):
    """Balance and lookup time with nodes down."""
    with serving(scratch) as server:
        marking = partial(server.api.MarkNodes, ring="r", mark="MARK_DOWN", validate_only=True)
        plans = [marking(nodes=[node["name"]]).plan for node in nodes(100)]
    busiest = max(change.after for plan in plans for change in plan.nodes)
    what = "busiest survivor over its fair share, one of 100 down"
    yield Row(what, busiest * 99, at_most(1.05), "worst of all 100")

    masked, whole = alternate(
        *(partial(measure, "in_process", way, "balanced") for way in ("masked", "single"))
    )
    what = "lookup time with 99 of 100 down, over that with none"
    yield ratio(what, masked["ns_per_key"], whole["ns_per_key"], "ns a key", at_most(3))


@contextlib.contextmanager
def checked(scratch, node_count, health):
    """A ringd whose nodes are shared among three real Redis servers."""
    with contextlib.ExitStack() as stack:
        server = stack.enter_context(Ringd(scratch / "ringd"))
        caches = [stack.enter_context(Redis()) for _ in range(3)]
        listed = [{"name": f"n{i}", "address": caches[i % 3].address} for i in range(node_count)]
        server.apply({"name": "r", "health": health, "nodes": listed})
        wait_until(lambda: server.metric("ringd_health_checks_total", result="passed") > node_count)
        yield server, caches


@benchmark()
def detection(scratch):
    """From a node's death to a subscriber knowing."""
    health = {"check": "redis", "interval": "200ms", "timeout": "100ms", "fall": 3, "rise": 1}
    bound_ms = 3 * 200 + 100 + 200
    seeded = random.Random(1)
    with checked(scratch, 3, health) as (server, caches):
        events = changes(server.api.Watch(ring="r", timeout=600))
        next(events)
        slowest = 0
        for turn in range(12):
            cache, freezes = caches[turn % 3], turn % 2
            time.sleep(seeded.uniform(0, 0.2))
            start = time.monotonic()
            cache.process.freeze() if freezes else cache.kill()
            assert next(events).update.change.differences[0].after == "failed"
            slowest = max(slowest, time.monotonic() - start)
            cache.process.thaw() if freezes else cache.start()
            next(events)
    what = "time to know, over `fall` intervals, a time-out and 200 ms"
    yield ratio(what, slowest * 1000, bound_ms, "ms", at_most(1))


@benchmark()
def large_fleet(scratch):
    """5,000 nodes checked every second, and a third of them failing together."""
    for check, cores in [("redis", 0.25), ("tcp", 0.5)]:
        with checked(scratch / check, 5000, {"check": check}) as (server, caches):
            probes, cpu = server.metric("ringd_health_checks_total"), server.process.cpu_seconds()
            time.sleep(5)
            cpu = server.process.cpu_seconds() - cpu
            probes = server.metric("ringd_health_checks_total") - probes
            assert probes >= 5 * 5000, "the probes fell behind"
            yield Row(
                f"cores used by `{check}` checks", cpu / 5, under(cores), f"{probes:,.0f} in 5 s"
            )

            before = server.version("r")
            caches[2].kill()
            time.sleep(5)
            wait_until(lambda: server.metric("ringd_ring_nodes", state="down") == 1666)
            made = server.version("r") - before
            yield Row(f"versions when 1,666 nodes fail their `{check}` checks", made, at_most(12))


@benchmark("//tests/bench:load")
def key_statistics(scratch):
    """BatchLookup of 1,000 keys with key statistics, against without."""
    for what, classes in {"one class": 1, "8 classes, mixed": 8}.items():
        batches = partial(load_anew, scratch, keys=1000, in_flight=16, classes=classes)
        ours, peer = alternate(batches, partial(batches, "--no-key-stats"), rounds=41)
        rates = peer["calls_per_second"], ours["calls_per_second"]
        yield ratio(f"calls a second without, over with: {what}", *rates, "/s", at_most(1.05))
        times = ours["cpu_us"], peer["cpu_us"]
        yield ratio("the server's CPU time a call, with over without", *times, "µs", None)
