"""Seeing and levelling load. docs/internals/benchmarks.md has the method."""

import collections
import contextlib
import itertools
import json
import lzma
import os
import statistics
import struct
import time
from functools import partial
from pathlib import Path

import pytest

from bench.areas.core import serving
from bench.areas.proxy import proxying, requests_a_second
from bench.framework import Row, alternate, at_most, benchmark, measure, program, ratio, under
from harness.caches import Redis, encode_command
from harness.load import steps_of, zipf_keys
from harness.process import Process, run
from harness.proxy import Proxy, ring_of
from harness.ringd import Ringd, nodes, ringctl

NODES = 20
WINDOWS = 20
# Enough to take longer than a round.
REQUESTS = 1_500_000
REBALANCING = {"rebalance": {"every": "2s"}}
# For each, its windows and its target.
TRACES = {"web12": (8, at_most(1.45)), "orm-busy": (40, at_most(1.3)), "orm-night": (40, None)}


class Traffic:
    """Windows of reads with a Zipf distribution. There are four, which come in turn."""

    def __init__(self, folder, exponent):
        self.files, floors = [], []
        for seed in range(4):
            keys = zipf_keys(exponent, REQUESTS, seed=seed)
            self.files.append(folder / f"zipf-{exponent}-{seed}")
            self.files[-1].write_bytes(b"".join(encode_command("GET", key) for key in keys))
            floors.append(max(collections.Counter(keys).values()) / REQUESTS * NODES)
        self.floor = max(statistics.mean(floors), 1)

    def peaks(self, proxy, servers, windows=WINDOWS):
        """For each window, the busiest server's reads over the mean, by the servers' own counts."""
        peaks = []
        for file in itertools.islice(itertools.cycle(self.files), windows):
            before = [server.calls("get") for server in servers]
            with file.open() as commands:
                done = run("redis-cli", "-p", proxy.port, "--pipe", stdin=commands)
            assert f"errors: 0, replies: {REQUESTS}" in done.stdout
            counts = [server.calls("get") - old for server, old in zip(servers, before)]
            peaks.append(max(counts) / statistics.mean(counts))
        return peaks


def settled(peaks):
    return statistics.mean(peaks[len(peaks) // 4 :])


@contextlib.contextmanager
def fleet(folder, *flags):
    with contextlib.ExitStack() as stack:
        ringd = stack.enter_context(Ringd(folder))
        servers = [stack.enter_context(Redis()) for _ in range(NODES)]
        ringd.apply(ring_of(servers))
        yield ringd, servers, stack.enter_context(Proxy(ringd.address, *flags))


@benchmark()
def rebalancing(scratch):
    """The busiest of 20 Redis servers over the mean, under skewed reads through a proxy."""
    for exponent in (0.9, 1.0):
        traffic, what = Traffic(scratch, exponent), f"Zipf {exponent}"
        with fleet(scratch / what) as (ringd, servers, proxy):
            today = statistics.mean(traffic.peaks(proxy, servers, 2))
            ringd.apply(ring_of(servers, **REBALANCING))
            level = settled(traffic.peaks(proxy, servers))
            steps = steps_of(ringd, "r")
            traffic.peaks(proxy, servers)
            later = len(steps_of(ringd, "r")) - len(steps)
        figures = f"{level:.3f}, from {today:.2f}; the floor is {traffic.floor:.2f}"
        moved = 100 * sum(step["movedShare"] for step in steps)
        is_mild = exponent < 1
        target = at_most(1.1 if is_mild else 1.05)
        yield Row(f"{what}: over the floor", level / traffic.floor, target, figures)
        target = under(5) if is_mild else None
        yield Row(f"{what}: % of the keys moved", moved, target, f"{len(steps)} steps")
        yield Row(f"{what}: versions in the next {WINDOWS} windows", later, at_most(1))


@benchmark()
def hot_cache(scratch):
    """The same under Zipf 1.28, with and without the proxy's hot cache."""
    traffic = Traffic(scratch, 1.28)
    for what, flags, target in [("off", (), None), ("100ms", ("--hot-cache", "100ms"), 1.15)]:
        with fleet(scratch / what, *flags) as (_, servers, proxy):
            peak = statistics.mean(traffic.peaks(proxy, servers, 8))
            hits = proxy.metric("ringproxy_hot_cache_hits_total") / (8 * REQUESTS)
        figures = f"{hits:.0%} of the reads answered from memory"
        yield Row(f"the busiest over the mean, {what}", peak, target and at_most(target), figures)


@benchmark()
def rebalancing_traces(scratch):
    """Real traffic on 50 nodes, replayed offline. $TRACES is the folder of the traces."""
    if "TRACES" not in os.environ:
        pytest.skip("TRACES is not set")
    ring = scratch / "ring.json"
    ring.write_text(json.dumps({"rings": [{"name": "r", "nodes": nodes(50)}]}))
    for name, (windows, target) in TRACES.items():
        trace = lzma.decompress((Path(os.environ["TRACES"]) / f"{name}.trace.xz").read_bytes())
        keys = "".join(f"k:{number}\n" for (number,) in struct.iter_unpack(">I", trace))
        flags = ("--keys", "-", "--rebalance", "--rounds", windows)
        replay = json.loads(ringctl("--json", "analyze", ring, *flags, input=keys).stdout)
        replay = replay["rebalance"]
        figures = f"from {replay['today']:.2f}, moving {replay['movedShare']:.1%} of the keys"
        yield Row(f"{name}: the busiest over the mean", replay["rebalanced"], target, figures)


def cost_of_reports(scratch, time_lookups, rounds=9, **fields):
    """The row for a library, where `time_lookups(address, reports)` gives its `ns_per_key`."""
    with serving(scratch, **fields) as server:
        sides = (partial(time_lookups, server.address, reports) for reports in ("on", "off"))
        on, off = (side["ns_per_key"] for side in alternate(*sides, rounds=rounds))
        assert server.metric("ringd_node_reported_lookups_total", ring="r")
    return ratio("time of a lookup, on over off", on, off, "ns a key", at_most(1.1))


@benchmark("//tests/bench:in_process")
def cpp_reporting(scratch):
    """What reporting its load adds to the C++ client's lookups, and to the proxy's requests."""

    def lookups(address, reports):
        variables = {**os.environ, "RINGD_REPORT_LOAD": "1" if reports == "on" else "0"}
        return measure("in_process", "client", 1, address, env=variables)

    (scratch / "client").mkdir()
    yield cost_of_reports(scratch / "client", lookups, rebalance={})

    def requests(*flags):
        with Proxy(server.address, *flags) as proxy:
            return [requests_a_second(proxy, proxy.port, "GET", 16) for _ in range(5)][-1]

    with proxying(scratch) as (server, servers, _):
        server.apply(ring_of(servers, rebalance={}))
        on, off = alternate(requests, partial(requests, "--no-load-reports"), rounds=15)
    yield ratio("the proxy's rate, off over on", off["rate"], on["rate"], "/s", at_most(1.03))


@benchmark("//tests/bench:reporters")
def many_reporters(scratch):
    """The server's CPU time while 1,000 subscribers report on a ring of 1,000 nodes."""
    seconds = 30
    with Ringd(scratch / "ringd") as server:
        server.apply({"name": "r", "nodes": nodes(1000)})
        with Process(program("reporters"), server.address, 1000) as clients:
            for what, fields in [("alone", {}), ("with rebalancing", {"rebalance": {}})]:
                server.apply({"name": "r", "nodes": nodes(1000), **fields})
                stats = partial(server.api.GetKeyStats, name="r")
                clients.wait_for(lambda: stats().rate > 0 and stats().reporting_count == 1000, 300)
                time.sleep(10)
                before = server.process.cpu_seconds()
                time.sleep(seconds)
                cores = (server.process.cpu_seconds() - before) / seconds
                assert stats().reporting_count == 1000
                figures = f"{stats().rate:,.0f} lookups a second"
                yield Row(f"cores, {what}", cores, under(0.2), figures)
