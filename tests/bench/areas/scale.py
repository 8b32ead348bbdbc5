"""How cost grows with size, and whether it stays flat over time."""

import contextlib
import itertools
import os
import statistics
import tempfile
import time
from functools import partial

from bench.areas.core import editing, load, serving, subscribed
from bench.areas.handover import UNLIMITED, store_values
from bench.framework import Row, alternate, at_most, benchmark, number, ratio
from harness.api import Api
from harness.handover import Fleet
from harness.load import Reporter, sampled
from harness.process import wait_until
from harness.ringd import Ringd, nodes

# Ten times the work may cost ten times as much, and half again for sorting and for noise.
LINEAR = at_most(15)


def cpu_ms(server, work, times=1):
    before = server.process.cpu_seconds()
    for _ in range(times):
        work()
    return (server.process.cpu_seconds() - before) / times * 1000


def with_nodes(server, count):
    server.apply({"name": "r", "nodes": nodes(count)})
    weights = itertools.cycle([2, 1])

    def edit():
        node = {"name": "n0", "weight": next(weights)}
        server.api.UpdateNode(ring="r", node=node, update_mask={"paths": ["weight"]})

    return cpu_ms(server, edit, times=40)


def with_rings(server, count):
    rings = [{"name": f"r{i}", "nodes": nodes(10)} for i in range(count)]
    return cpu_ms(server, lambda: [server.api.ApplyRing(ring=ring) for ring in rings])


def with_subscribers(server, count):
    def subscribe_and_edit():
        with subscribed("ringd", server.address, count, count // 10, edit_pairs=2):
            pass

    server.apply({"name": "r", "nodes": nodes(100)})
    return cpu_ms(server, subscribe_and_edit)


def with_keys(server, count):
    server.apply({"name": "r", "nodes": nodes(100)})
    return load(server.address, server.process, count, 4, milliseconds=1000)["cpu_us"] / 1000


def with_rendezvous_nodes(server, count):
    def add_and_remove():
        server.api.AddNode(ring="r", node={"name": "new", "address": "new.example:6379"})
        server.api.RemoveNodes(ring="r", nodes=["new"])

    server.apply({"name": "r", "profile": "go-redis-ring", "nodes": nodes(count - 1)})
    return cpu_ms(server, add_and_remove, times=2) / 2


def with_reported_nodes(server, count):
    server.apply({"name": "r", "nodes": nodes(count), "rebalance": {"every": "1s"}})
    report = {"nodes": [f"n{i}" for i in range(count)], "counts": [1000] * count}
    report |= sampled([f"hot:{i}" for i in range(10)])
    with contextlib.ExitStack() as stack:
        reporters = [stack.enter_context(Reporter(server.api)) for _ in range(10)]
        for reporter in reporters:
            reporter.keep_reporting(**report)
        return cpu_ms(server, lambda: reporters[0].await_reports(10))


def with_handover(server, servers, keys):
    with Fleet(server, size=servers, handover=UNLIMITED) as fleet:
        store_values(fleet.proxy.port, range(keys))

        def drain_and_undrain():
            for verb in ("drain", "undrain"):
                server.ctl("node", verb, "r", "n0", "--wait")

        return cpu_ms(server, drain_and_undrain) / 2


@benchmark("//tests/bench:load", "//tests/bench:fan_out")
def tenfold(scratch):
    """The server's CPU time and peak memory at ten times the size, against the usual size."""
    for what, usual, cost in [
        ("an edit, by nodes", 500, with_nodes),
        ("creating rings", 100, with_rings),
        ("subscribing and 6 edits, by subscribers", 1000, with_subscribers),
        ("a batch, by keys", 10_000, with_keys),
        ("an edit of a rendezvous ring, by nodes", 500, with_rendezvous_nodes),
        ("100 load reports with rebalancing, by nodes", 500, with_reported_nodes),
        ("a handover, by servers", 10, partial(with_handover, keys=10_000)),
        ("a handover, by keys", 100_000, lambda server, keys: with_handover(server, 3, keys)),
    ]:

        def at_size(size):
            with tempfile.TemporaryDirectory(dir=scratch) as folder, Ringd(folder) as server:
                return {"ms": cost(server, size), "MB": server.process.peak_mb()}

        large, small = alternate(partial(at_size, usual * 10), partial(at_size, usual), rounds=3)
        yield ratio(
            f"{what}: {usual * 10:,} over {usual:,}", large["ms"], small["ms"], "ms", LINEAR
        )
        yield ratio("memory for the same", large["MB"], small["MB"], "MB", at_most(10))


@benchmark()
def reconnecting(scratch):
    """10,000 subscribers on 100 connections come back at once after a restart."""
    with serving(scratch) as server, contextlib.ExitStack() as stack:
        server.restart()
        apis = [Api(server.address) for _ in range(100)]
        for api in apis:
            stack.enter_context(api.channel)
        start = time.monotonic()
        streams = [api.Watch(ring="r") for _ in range(100) for api in apis]
        assert all(next(stream).HasField("snapshot") for stream in streams)
        yield Row("seconds until the last has the whole table", time.monotonic() - start)
        assert server.metric("ringd_subscribers") == 10_000
        yield Row("seconds of the server's CPU time", server.process.cpu_seconds())
        yield Row("MB at the peak", server.process.peak_mb(), at_most(500))


def growth(what, taken, unit):
    bounds = [len(taken) * part // 4 for part in range(5)]
    quarters = [statistics.median(taken[start:end]) for start, end in itertools.pairwise(bounds)]
    figures = f"by quarter: {', '.join(map(number, quarters))} {unit}"
    return Row(
        f"{what}: last quarter over second", quarters[3] / quarters[1], at_most(1.05), figures
    )


@benchmark("//tests/bench:load", "//tests/bench:fan_out")
def soak(scratch):
    """20 minutes (or SOAK_MINUTES) of lookups, edits and subscribers that come and go."""
    end = time.monotonic() + 60 * float(os.environ.get("SOAK_MINUTES", 20))
    sizes, descriptors = [], []
    with serving(scratch) as server:
        while time.monotonic() < end:
            streams = [server.api.Watch(ring="r") for _ in range(20)]
            with editing(server, per_second=2):
                load(server.address, server.process, keys=10, rate=500, milliseconds=4000)
            for stream in streams:
                stream.cancel()
            with subscribed("ringd", server.address, 200, 20, edit_pairs=1):
                server.get("/metrics")
            wait_until(lambda: server.metric("ringd_subscribers") == 0)
            sizes.append(server.process.resident_mb())
            descriptors.append(len(os.listdir(f"/proc/{server.process.pid}/fd")))
        yield Row("versions made", server.version("r"))
    yield growth("memory", sizes, "MB")
    yield growth("open files", descriptors, "files")
