"""ringproxy against twemproxy. docs/internals/benchmarks.md has the method."""

import contextlib
import csv
import resource
from functools import partial

from bench.framework import Row, alternate, at_least, at_most, benchmark, ratio, under
from harness.caches import Redis
from harness.old_clients import Twemproxy
from harness.process import Process, free_port, run, wait_until
from harness.proxy import Proxy, RawClient, ring_of
from harness.ringd import Ringd

CLIENTS = ["-c", 50, "-r", 100_000, "--csv"]


@contextlib.contextmanager
def proxying(scratch):
    with contextlib.ExitStack() as stack:
        server = stack.enter_context(Ringd(scratch / "ringd"))
        fleet = [stack.enter_context(Redis()) for _ in range(3)]
        server.apply(ring_of(fleet))
        yield server, fleet, stack.enter_context(Proxy(server.address))


def requests_a_second(process, port, test, pipeline):
    count = 50_000 if pipeline == 1 else 300_000
    cpu = process.cpu_seconds()
    done = run("redis-benchmark", "-p", port, "-t", test, "-n", count, "-P", pipeline, *CLIENTS)
    rate = float(list(csv.reader(done.stdout.splitlines()))[-1][1])
    return {"rate": rate, "cpu_us": (process.cpu_seconds() - cpu) / count * 1e6}


@benchmark()
def proxy_throughput(scratch):
    """GET and SET through one thread, against twemproxy on the same nodes."""
    with proxying(scratch) as (_, fleet, proxy):
        port = free_port()
        servers = "".join(f"   - {node.address}:1\n" for node in fleet)
        pool = f"r:\n  listen: 127.0.0.1:{port}\n  redis: true\n  servers:\n{servers}"
        (scratch / "nutcracker.yml").write_text(pool)
        with Twemproxy(scratch / "nutcracker.yml", f"127.0.0.1:{port}") as peer:
            for pipeline, target in [(1, 1.0), (16, 1.5)]:
                for test in ("SET", "GET"):
                    sides = [(proxy, proxy.port), (peer, port)]
                    ours, theirs = alternate(
                        *(partial(requests_a_second, *s, test, pipeline) for s in sides), rounds=9
                    )
                    what = f"{test}, pipeline of {pipeline}: "
                    yield ratio(
                        what + "requests a second",
                        ours["rate"],
                        theirs["rate"],
                        "/s",
                        at_least(target),
                    )
                    yield ratio(
                        what + "the proxy's CPU time", ours["cpu_us"], theirs["cpu_us"], "µs", None
                    )


@benchmark()
def proxy_resizing(scratch):
    """Failed requests while nodes are added, drained and killed under load."""
    with proxying(scratch) as (server, fleet, proxy), contextlib.ExitStack() as stack:
        command = ["redis-benchmark", "-p", proxy.port, "-t", "set,get", "-P", 4, "-l", *CLIENTS]
        load = stack.enter_context(Process(*command))
        for number, old in enumerate(fleet):
            new = stack.enter_context(Redis())
            server.ctl("node", "add", "r", new.address, "--wait")
            load.wait_for(lambda: new.command("DBSIZE") > 10_000)
            server.ctl("node", "drain", "r", f"n{number}", "--wait")
            old.kill()
        total = proxy.metric("ringproxy_class_commands_total")
        load.wait_for(lambda: proxy.metric("ringproxy_class_commands_total") > total + 100_000)
        failed = proxy.metric("ringproxy_class_errors_total")
        yield Row("failed requests", failed, at_most(0), f"of over {total:,.0f}")


@benchmark()
def proxy_memory(scratch):
    """Resident memory with 5,000 idle clients, each of which has sent a command."""
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
    with proxying(scratch) as (_, _, proxy), contextlib.ExitStack() as stack:
        for number in range(5000):
            assert stack.enter_context(RawClient(proxy.address))("SET", number, "v") == b"+OK\r\n"
        wait_until(lambda: proxy.metric("ringproxy_clients") == 5000)
        yield Row("resident MB", proxy.resident_mb(), under(100))
