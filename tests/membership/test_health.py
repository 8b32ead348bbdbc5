"""Health checks and `rejoin: flush`, against real servers that are killed and frozen."""

import http.server
import os
import threading

import pytest

from harness.caches import Memcached, Redis
from harness.process import wait_until
from harness.ringd import Ringd, nodes_at

QUICK = {"interval": "200ms", "fall": 3, "rise": 1}
KEYS = [f"é%20*{i}" for i in range(1500)]


def ring_of(servers, check, **settings):
    listed = nodes_at(server.address for server in servers)
    health = {"check": check, **QUICK, **settings.pop("health", {})}
    return {"name": "r", "health": health, "nodes": listed, **settings}


def await_failed(ringd, expected):
    def failed():
        return {n.name for n in ringd.api.GetRing(name="r").ring.nodes if n.status.check_failed}

    wait_until(lambda: failed() == expected)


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


@pytest.mark.parametrize("source", [{"password_file": "redis"}, {"password_env": "RINGD_REDIS"}])
def test_a_password_is_used_and_never_shown(tmp_path, keep, source):
    (tmp_path / "redis").write_bytes(b"open sesame\r\n")
    environment = {**os.environ, "RINGD_REDIS": "open sesame"}
    ringd = keep(Ringd(tmp_path / "data", "--secrets", tmp_path, env=environment))
    servers = [keep(Redis(password=password)) for password in ("open sesame", "another")]
    ringd.apply(ring_of(servers, "redis", health=source))
    await_failed(ringd, {"n1"})
    ringd.await_probes("passed", 1)
    assert "refused the password" in ringd.ctl("history", "r").stdout
    stored = b"".join(path.read_bytes() for path in ringd.data.iterdir())
    assert b"sesame" not in stored + ringd.process.stderr.encode()


def test_a_password_that_ringd_lacks_ejects_nobody(ringd, keep):
    ringd.apply(ring_of([keep(Redis())], "redis", health={"password_env": "RINGD_UNSET"}))
    ringd.await_probes("impossible", 5)
    assert "RINGD_UNSET is not set" in ringd.process.stderr
    assert ringd.version("r") == 1


def test_http_goes_by_the_status_of_its_path(ringd, keep):
    statuses = {"/ready?deep=1": 302}

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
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


def put(server, keys, value):
    if isinstance(server, Redis):
        server.pipeline([("SET", key, value) for key in keys])
    else:
        server.command("\r\n".join(f"set {key} 0 0 1 noreply\r\n{value}" for key in keys))


def held(server):
    if isinstance(server, Redis):
        return {key.decode() for key in server.keys()}
    reply = server.command("get " + " ".join(KEYS))
    return {line.split()[1] for line in reply.splitlines() if line.startswith("VALUE")}


@pytest.mark.parametrize("kind, check", [(Redis, "redis"), (Memcached, "memcached")])
def test_flush_leaves_no_stale_value_anywhere(ringd, keep, kind, check):
    servers = [keep(kind()) for _ in range(3)]
    ringd.apply(ring_of(servers, check, rejoin="flush", health={"fall": 5}))

    def write_all(value):
        owners = ringd.owners("r", KEYS)
        shares = [{k for k, owner in zip(KEYS, owners) if owner == f"n{i}"} for i in range(3)]
        for server, share in zip(servers, shares):
            if share:
                put(server, share, value)
        return shares

    homes = write_all(1)
    servers[0].process.freeze()
    await_failed(ringd, {"n0"})
    write_all(2)
    servers[0].process.thaw()
    wait_until(lambda: "n0" in ringd.owners("r", KEYS))
    assert held(servers[0]) == set()
    ringd.process.kill()
    ringd.start()
    wait_until(lambda: ringd.status_of("r", "n0").flush == 0)
    assert [held(server) for server in servers] == [set(), homes[1], homes[2]]


def test_a_drained_node_is_flushed_too_in_every_database(ringd, keep):
    servers = [keep(Redis()) for _ in range(2)]
    ringd.apply(ring_of(servers, "redis", rejoin="flush", health={"fall": 10}))
    key = KEYS[ringd.owners("r", KEYS).index("n0")]
    ringd.ctl("node", "drain", "r", "n0")
    for server in servers:
        server.pipeline([("SELECT", 3), ("SET", key, "stale")])
    ringd.ctl("node", "undrain", "r", "n0")
    wait_until(lambda: ringd.status_of("r", "n0").flush == 0)
    assert [server.pipeline([("SELECT", 3), ("GET", key)])[1] for server in servers] == [None, None]
