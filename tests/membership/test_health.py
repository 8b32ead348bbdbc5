"""Health checks, against real servers that are killed and frozen."""

import http.server
import threading

import pytest

from harness.caches import Memcached, Redis
from harness.health import await_failed, ring_of
from harness.process import free_port, wait_until
from harness.ringd import Ringd


@pytest.mark.parametrize(
    "kind, check", [(Redis, "redis"), (Memcached, "memcached"), (Redis, "tcp")]
)
def test_a_killed_or_frozen_node_goes_and_returns(ringd, keep, keys, kind, check):
    servers = [keep(kind()) for _ in range(3)]
    ringd.apply(ring_of(servers, check))
    before = ringd.owners("r", keys)
    watch = keep(ringd.ctl_in_background("watch", "r"))
    servers[0].kill()
    await_failed(ringd, {"n0"})
    assert "n0" not in ringd.owners("r", keys)
    watch.wait_for(lambda: "health by ringd: node n0" in watch.stdout)
    assert "Connection refused" in watch.stdout
    servers[0].start()
    await_failed(ringd, set())
    # The kernel accepts connections for a frozen process, so `tcp` cannot tell.
    if check != "tcp":
        servers[1].process.freeze()
        await_failed(ringd, {"n1"})
        servers[1].process.thaw()
        await_failed(ringd, set())
    assert ringd.owners("r", keys) == before
    assert ringd.metric("ringd_membership_changes_total", cause="health", change="up") >= 1


def test_when_all_fail_ejection_stops_at_max_down(ringd, keep):
    servers = [keep(Memcached()) for _ in range(4)]
    ringd.apply(ring_of(servers, "memcached"))
    for server in servers:
        server.kill()
    wait_until(lambda: ringd.metric("ringd_health_ejections_blocked") == 2)
    wait_until(lambda: ringd.metric("ringd_ring_nodes", state="down") == 2)


def test_a_connection_is_kept_and_its_loss_alone_fails_nothing(ringd, keep, tmp_path):
    redis = keep(Redis(path=tmp_path / "redis.sock"))
    ringd.apply(ring_of([redis], "redis", health={"timeout": "200ms"}))
    ringd.await_probes("passed", 3)
    assert redis.command("CLIENT", "KILL", "TYPE", "normal") == 1
    ringd.await_probes("passed", 6)
    assert ringd.version("r") == 1


def test_http_goes_by_the_final_status_of_its_path(ringd, keep):
    statuses = {"/ready?deep=1": 302}

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response_only(103)
            self.send_header("Link", "</a.css>; rel=preload")
            self.end_headers()
            self.send_response_only(statuses.get(self.path, 404))
            self.end_headers()

    server = keep(http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler))
    server.address = f"127.0.0.1:{server.server_port}"
    threading.Thread(target=server.serve_forever, daemon=True).start()
    ringd.apply(ring_of([server], "http", health={"path": "/ready?deep=1"}))
    ringd.await_probes("passed", 2)
    statuses.clear()
    await_failed(ringd, {"n0"})
    assert "404 Not Found" in ringd.ctl("history", "r").stdout
    server.shutdown()


def test_grpc_asks_the_standard_health_service(ringd, tmp_path, keep):
    other = keep(Ringd(tmp_path / "other"))
    ringd.apply(ring_of([other], "grpc"))
    ringd.await_probes("passed", 2)
    other.process.kill()
    await_failed(ringd, {"n0"})
    other.start()
    await_failed(ringd, set())
    ringd.apply(ring_of([other], "grpc", health={"path": "no.such.Service"}))
    await_failed(ringd, {"n0"})


def test_a_redis_replica_is_down_only_if_a_master_is_required(ringd, keep):
    servers = [keep(Redis()) for _ in range(2)]
    servers[0].command("REPLICAOF", "127.0.0.1", free_port())
    ringd.apply(ring_of(servers, "redis"))
    ringd.await_probes("passed", 10)
    assert ringd.version("r") == 1
    ringd.apply(ring_of(servers, "redis", health={"require_master": True}))
    await_failed(ringd, {"n0"})
    assert "not a master" in ringd.ctl("history", "r").stdout
    servers[0].command("REPLICAOF", "NO", "ONE")
    await_failed(ringd, set())


def test_a_memcached_that_speaks_only_binary_is_up_and_named(ringd, keep):
    servers = [keep(Memcached("-B", "binary")), keep(Memcached())]
    ringd.apply(ring_of(servers, "memcached"))
    ringd.await_probes("passed", 10)
    assert ringd.version("r") == 1
    assert f"{servers[0].address} speaks only the binary protocol" in ringd.process.stderr
    servers[0].kill()
    await_failed(ringd, {"n0"})
