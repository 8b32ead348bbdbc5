"""The long checks of the whole: every feature at once, and the first build."""

import collections
import contextlib
import os
import time
from concurrent.futures import ThreadPoolExecutor

import grpc

from bench.areas.handover import LOSSES
from bench.areas.scale import growth
from bench.framework import Row, at_most, benchmark, ratio, under
from harness.history.everything import EverythingChecker
from harness.history.fleet import RING
from harness.history.handovers import HandoverNemesis
from harness.process import run
from harness.released import COMMITS, check_out


def run_everything(scratch, protocol, faults):
    """Gives the counts, and after each round the memory of the largest ringd and proxy."""
    end = time.monotonic() + 60 * float(os.environ.get("SOAK_MINUTES", 20))
    (scratch / protocol).mkdir()
    sizes = collections.defaultdict(list)
    causes = {}
    seed = int(os.environ.get("SEED", 1))
    with EverythingChecker(scratch / protocol, seed, faults, protocol) as checker:
        fleet = checker.fleet
        while time.monotonic() < end:
            checker.run(checker.counts()["edits"] + 1, (*LOSSES, "old reads"))
            sizes["ringd"].append(max(one.process.resident_mb() for one in fleet.replicas.all))
            sizes["ringproxy"].append(max(proxy.resident_mb() for proxy in fleet.proxies))
            # etcd may be electing a leader, and the next round's list overlaps this one.
            with contextlib.suppress(grpc.RpcError):
                for change in fleet.replicas.all[0].api.ListChanges(name=RING).changes:
                    causes[change.position.version] = change.Cause.Name(change.cause)
        counts = checker.counts() + collections.Counter(causes.values())
    for harmful in checker.harmful_rounds:
        print(f"  harm on {protocol} in round", *harmful)
    return counts, sizes


def on_both_protocols(scratch, faults, judges_memory):
    with ThreadPoolExecutor() as pool:
        runs = {
            one: pool.submit(run_everything, scratch, one, faults) for one in ("redis", "memcached")
        }
    for protocol, done in runs.items():
        counts, sizes = done.result()
        assert counts["CAUSE_DISCOVERY"] and counts["CAUSE_REBALANCE"], counts
        figures = "{edits} edits, {CAUSE_DISCOVERY} changes by discovery, {CAUSE_REBALANCE} by"
        figures += " rebalancing, {writes:,} writes, {errors:,} errors"
        yield Row(
            f"{protocol}: old reads", counts["old reads"], at_most(0), figures.format_map(counts)
        )
        lost = sum(counts[loss] for loss in LOSSES) / counts["writes"] * 100
        yield Row(
            f"{protocol}: % of values lost", lost, at_most(0) if protocol == "redis" else under(0.1)
        )
        for name, taken in sizes.items() if judges_memory else ():
            yield growth(f"memory of {name}", taken, "MB")


@benchmark()
def everything_history(scratch):
    """20 minutes (or SOAK_MINUTES) of handover, rebalancing and discovery, as programs fail."""
    yield from on_both_protocols(scratch, HandoverNemesis.FAULTS, judges_memory=False)


@benchmark()
def everything_soak(scratch):
    """The same with no ringd or proxy killed, so that their memory can be seen to stay flat."""
    faults = [name for name in HandoverNemesis.FAULTS if name not in ("kill_ringd", "kill_proxy")]
    yield from on_both_protocols(scratch, faults, judges_memory=True)


@benchmark()
def first_build(scratch):
    """The build that the first `./dev serve` waits for, with empty caches, against 0.1.0's."""

    def seconds(commit):
        folder = scratch / commit
        check_out(commit, folder)
        environment = {**os.environ, "XDG_CACHE_HOME": str(scratch / f"cache-{commit}")}
        start = time.monotonic()
        run("./dev", "build", cwd=folder, env=environment, timeout=3600)
        taken = time.monotonic() - start
        run("bazel", "clean", "--expunge", cwd=folder, env=environment)
        return taken

    yield ratio("time to build", seconds("HEAD"), seconds(COMMITS["0.1.0"]), "s", at_most(0.8))
