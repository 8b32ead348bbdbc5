"""The balanced profile, lookups, subscribers and memory. See docs/internals/benchmarks.md."""

import contextlib
import itertools
import json
import os
import subprocess
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from bench.framework import Row, alternate, at_least, at_most, benchmark, measure, number
from bench.framework import program, ratio, under
from harness.etcd import Etcd
from harness.process import Process, accepts, free_port
from harness.ringd import Ringd, nodes


@contextlib.contextmanager
def serving(scratch, node_count=100, flags=(), **fields):
    """A ringd with the ring "r"."""
    with Ringd(None if "--etcd" in flags else scratch / "ringd", *flags) as server:
        server.apply({"name": "r", "nodes": nodes(node_count), **fields})
        yield server


@benchmark("//tests/bench:random_edits")
def balance(_):
    """Balance and movement over 200 random edits."""
    # Nodes, and the range of their weights. Every share has at least 128 arcs.
    rings = [(count, 1, 1) for count in (10, 100, 500, 1000, 5000)]
    rings += [(10, 1, 10), (100, 1, 10), (1000, 1, 10), (5000, 2, 4)]
    runs = {ring: measure("random_edits", *ring, 200) for ring in rings}

    def worst(what, figure, target):
        ring = max(runs, key=lambda ring: runs[ring][figure])
        where = "worst of {} rings: {:,} nodes, weights {} to {}".format(len(runs), *ring)
        return Row(what, runs[ring][figure], target, where if runs[ring][figure] else "")

    yield worst("busiest node's share over its fair share", "peak_over_fair", at_most(1.01))
    yield worst("keys moved over the least possible", "moved_over_least", at_most(1.01))
    yield worst("the same for the worst single edit", "worst_edit_over_least", None)
    yield worst("share of keys moved between untouched nodes", "between_untouched", at_most(0))
    small_shares = measure("random_edits", 5000, 1, 10, 200)["peak_over_fair"]
    yield Row("busiest share where ringd warns: 5,000 nodes, weights 1 to 10", small_shares)


@benchmark("//tests/bench:in_process")
def in_process(_):
    """Lookups with no RPC, against libmemcached's weighted ketama."""
    ways = [["libmemcached"], ["single", "balanced"], ["batch", "balanced"]]
    sides = alternate(*(partial(measure, "in_process", *way) for way in ways))
    peer, single, batch = (side["ns_per_key"] for side in sides)
    yield ratio("times faster, a key at a time", peer, single, "ns a key", at_least(25))
    yield ratio("times faster, in a batch", peer, batch, "ns a key", None)


def load(address, process, keys=1, in_flight=0, rate=0, milliseconds=250, classes=1, connections=4):
    cpu_before = process.cpu_seconds()
    figures = measure("load", address, keys, in_flight, rate, milliseconds, classes, connections)
    return {**figures, "cpu_us": (process.cpu_seconds() - cpu_before) / figures["calls"] * 1e6}


def load_anew(scratch, *flags, **shape):
    """Loads a new ringd. Two processes of one program differ by a tenth for as long as they live,
    so a comparison of a few percent has to average over many."""
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        with serving(Path(folder), flags=flags) as server:
            figures = load(server.address, server.process, **shape)
            assert server.metric("ringd_node_lookups_total") == figures["calls"] * shape["keys"]
            has_stats = server.metric("ringd_key_class_lookups_total") is not None
            assert has_stats == ("--no-key-stats" not in flags)
            return figures


def against_empty_handlers(scratch, kinds, rounds, **shape):
    """ringd's figures, and for each kind of empty server those of its best number of threads."""

    def load_empty_server(kind, threads):
        port = free_port()
        address = f"127.0.0.1:{port}"
        with Process(program("empty_server"), address, threads, shape["in_flight"], kind) as server:
            server.wait_for(lambda: accepts(port))
            return {**load(address, server, **shape), "threads": threads}

    counts = sorted({1, len(os.sched_getaffinity(0))})
    sides = [partial(load_empty_server, kind, threads) for kind in kinds for threads in counts]
    ours, *peers = alternate(partial(load_anew, scratch, **shape), *sides, rounds=rounds)
    groups = [peers[start : start + len(counts)] for start in range(0, len(peers), len(counts))]
    return ours, *(max(group, key=lambda peer: peer["calls_per_second"]) for group in groups)


def rate_and_cpu(what, ours, peer, target, keys=1):
    what += f", against {peer['threads']:g} thread(s)"
    yield ratio(what, ours["calls_per_second"], peer["calls_per_second"], "/s", target)
    each, unit, scale = ("call", "µs", 1) if keys == 1 else ("key", "ns", 1000 / keys)
    yield ratio(
        f"the server's CPU time a {each}",
        ours["cpu_us"] * scale,
        peer["cpu_us"] * scale,
        unit,
        None,
    )


@benchmark("//tests/bench:load", "//tests/bench:empty_server")
def lookup(scratch):
    """Lookup with metrics on, against the best empty completion-queue handler."""
    for connections in (1, 4, 64):
        shape = {"keys": 1, "in_flight": 64, "connections": connections}
        ours, peer = against_empty_handlers(scratch, ["raw"], rounds=31, **shape)
        yield from rate_and_cpu(
            f"calls a second on {connections} connection(s)", ours, peer, at_least(0.92)
        )


@benchmark("//tests/bench:load", "//tests/bench:empty_server")
def batch_lookup(scratch):
    """BatchLookup of 1,000 keys, against empty handlers that parse the request and that do not."""
    shape = {"keys": 1000, "in_flight": 16}
    ours, parsing, raw = against_empty_handlers(scratch, ["parsing", "raw"], rounds=15, **shape)
    yield from rate_and_cpu(
        "calls a second, over one that parses", ours, parsing, at_least(0.8), 1000
    )
    yield from rate_and_cpu("over one that does not", ours, raw, None, 1000)


@contextlib.contextmanager
def editing(server, per_second):
    """Adds and removes a node by turns. Fails if the edits do not keep to their pace."""
    stop = threading.Event()

    def edit():
        start = time.monotonic()
        for done in itertools.count():
            if done % 2:
                server.api.RemoveNodes(ring="r", nodes=["new"])
            elif stop.is_set():
                break
            else:
                server.api.AddNode(ring="r", node={"name": "new", "address": "new.example:6379"})
            time.sleep(max(0, start + (done + 1) / per_second - time.monotonic()))
        assert done / (time.monotonic() - start) > 0.9 * per_second, "the edits fell behind"

    with ThreadPoolExecutor(1) as pool:
        editor = pool.submit(edit)
        try:
            yield
        finally:
            stop.set()
        editor.result()


@benchmark("//tests/bench:load")
def lookup_during_edits(scratch):
    """Lookup's p99 while 10 edits a second land, against a quiet ring."""
    loads = {"64 calls in flight": {"in_flight": 64}, "10,000 calls a second": {"rate": 10_000}}
    with serving(scratch) as server, serving(scratch / "other") as other:
        for what, shape in loads.items():
            quiet = partial(load, server.address, server.process, milliseconds=1000, **shape)

            def while_editing(edited):
                with editing(edited, per_second=10):
                    return quiet()

            sides = partial(while_editing, server), partial(while_editing, other), quiet
            busy, beside, calm = (side["p99_us"] for side in alternate(*sides, rounds=15))
            yield ratio(f"p99 at {what}", busy, calm, "µs", at_most(1.5))
            yield ratio("the same against edits to another ringd", busy, beside, "µs", None)


@contextlib.contextmanager
def subscribed(kind, address, subscribers, connections, edit_pairs):
    """Gives the delays of the edits, and keeps the subscribers for as long as it lasts."""
    arguments = (kind, address, subscribers, connections, edit_pairs)
    with Process(program("fan_out"), *arguments, stdin=subprocess.PIPE) as client:
        client.wait_for(lambda: client.stdout.endswith("\n"), timeout=600)
        yield json.loads(client.stdout)


@benchmark("//tests/bench:fan_out")
def fan_out(scratch):
    """One edit reaching 1,000 subscribers, against an etcd watch of one key."""

    def delays(kind, address, connections):
        with subscribed(kind, address, 1000, connections, edit_pairs=5) as figures:
            return figures

    with serving(scratch) as server, Etcd(scratch) as etcd:
        for connections in (1000, 100):
            ours, peer = alternate(
                partial(delays, "ringd", server.address, connections),
                partial(delays, "etcd", etcd.addresses, connections),
                rounds=9,
            )
            what = f"p99 on {connections:,} connections"
            yield ratio(what, ours["p99_ms"], peer["p99_ms"], "ms", at_most(1))
            yield ratio(
                "TCP segments for each edit", ours["segments"], peer["segments"], "segments", None
            )


@benchmark("//tests/bench:fan_out")
def memory(scratch):
    """Resident memory: idle, and with 5,000 nodes and 10,000 subscribers."""
    with Ringd(scratch / "idle") as server:
        server.get("/metrics")
        time.sleep(1)
        yield Row("MB when idle", server.process.resident_mb(), under(50))
    for connections, target in ((1000, under(500)), (10_000, None)):
        with serving(scratch / str(connections), node_count=5000) as server:
            with subscribed("ringd", server.address, 10_000, connections, edit_pairs=1):
                assert server.metric("ringd_subscribers") == 10_000
                what = f"MB at the peak, subscribers on {connections:,} connections"
                settled = f"{number(server.process.resident_mb())} MB at the end"
                yield Row(what, server.process.peak_mb(), target, settled)
