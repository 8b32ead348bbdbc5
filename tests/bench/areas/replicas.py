"""Three replicas on etcd. docs/internals/benchmarks.md has the method."""

import subprocess
import time
from functools import partial

from bench.areas.core import load_anew, subscribed
from bench.framework import Row, alternate, at_least, at_most, benchmark, ratio
from harness.process import BIN, Process, wait_until
from harness.replicas import Replicas
from harness.ringd import nodes


@benchmark()
def replica_loss(scratch):
    """Lookups while each process is killed, and automatic work after the leader is."""
    with Replicas(scratch) as replicas:
        asking = [BIN / "ringctl", "--server", replicas.addresses, "lookup", "r", "--keys", "-"]
        with Process(*asking, stdin=subprocess.PIPE, bufsize=0) as client:
            sent = 0

            def ask_for(seconds):
                nonlocal sent
                for _ in range(int(seconds * 1000)):
                    sent += 1
                    client.popen.stdin.write(b"key:%d\n" % sent)
                    time.sleep(0.001)

            for server in [*replicas.all, *replicas.etcd.members]:
                ask_for(0.5)
                server.process.kill()
                ask_for(2)
                server.start()
            client.popen.stdin.close()
            client.popen.wait(60)
            yield Row(
                "failed lookups", sent - client.stdout.count(".example"), at_most(0), f"of {sent:,}"
            )

        replicas.all[0].apply(
            {"name": "slow", "profile": "libmemcached-ketama", "nodes": nodes(10)}
        )
        replicas.ctl("migrate", "slow", "--to", "balanced", "--step", "0.001%", "--every", "200ms")
        slowest = 0
        for _ in range(3):
            leader = replicas.leader()
            other = next(server for server in replicas.all if server is not leader)
            leader.process.kill()
            start = time.monotonic()
            time.sleep(0.5)
            stalled = other.version("slow")
            wait_until(lambda: other.version("slow") > stalled)
            slowest = max(slowest, time.monotonic() - start)
            leader.start()
        yield Row("seconds until automatic work resumes", slowest, at_most(10), "slowest of 3")


@benchmark("//tests/bench:fan_out", "//tests/bench:load")
def replica_speed(scratch):
    """An edit crossing replicas, against a bare etcd watch; and Lookup, against SQLite."""

    def delays(kind, watched, edited):
        with subscribed(
            kind, f"{watched.address},{edited.address}", 1, 1, edit_pairs=50
        ) as figures:
            return figures

    with Replicas(scratch) as replicas:
        replicas.all[0].apply({"name": "r", "nodes": nodes(100)})
        ours, peer = alternate(
            partial(delays, "ringd", *replicas.all[:2]),
            partial(delays, "etcd", *replicas.etcd.members[:2]),
        )
        yield ratio(
            "p99 from an edit to another replica's subscriber",
            ours["p99_ms"],
            peer["p99_ms"],
            "ms",
            at_most(3),
        )
        yield ratio("the same for p50", ours["p50_ms"], peer["p50_ms"], "ms", None)
        on_sqlite = partial(load_anew, scratch, keys=1, in_flight=64)
        on_etcd = partial(on_sqlite, "--etcd", replicas.etcd.addresses)
        figures = alternate(on_etcd, on_sqlite, rounds=41)
        rates = (side["calls_per_second"] for side in figures)
        yield ratio("Lookup calls a second on etcd, over SQLite", *rates, "/s", at_least(0.95))
