"""A deletion that is late does nothing, one that is in doubt stops, and one that is odd ends."""

import struct
import threading

import pytest

from harness.adopting import imported, sessions_stored_by_php
from harness.caches import Memcached, Redis, connect
from harness.health import (
    KEYS,
    drain_and_return,
    flushed_ring_of,
    held,
    put,
    ring_of,
    settle,
    shares_of,
    write_all,
)
from harness.process import free_port, wait_until
from harness.relay import Relay


@pytest.mark.parametrize(
    "kind, check, word", [(Redis, "redis", b"FLUSHALL"), (Memcached, "memcached", b"md ")]
)
def test_a_deletion_that_arrives_after_its_retry_deletes_nothing(ringd, keep, kind, check, word):
    is_held, may_go, is_answered = (threading.Event() for _ in range(3))

    def hold_the_first(data):
        if word in data and not is_held.is_set():
            is_held.set()
            may_go.wait()
            # Its answer is the next that is not a probe's.
            link.on_reply = note_the_answer
        return data

    def note_the_answer(data):
        if data.startswith((b":", b"EX")):
            is_answered.set()
        return data

    servers = [keep(kind()) for _ in range(2)]
    link = keep(Relay(servers[0].address, on_request=hold_the_first))
    ringd.apply(flushed_ring_of([link, servers[1]], check))
    homes = drain_and_return(ringd, servers)
    assert is_held.wait(30)
    settle(ringd)
    put(servers[0], homes[0], 3)
    may_go.set()
    assert is_answered.wait(30)
    assert held(servers[0]) == homes[0]


def test_sessions_that_php_hashes_by_other_keys_are_left_alone(ringd, keep, tmp_path):
    servers = [keep(Memcached()) for _ in range(3)]
    paths = ",".join(f"tcp://{server.address}" for server in servers)
    ini = tmp_path / "php.ini"
    ini.write_text(f'session.save_handler = memcache\nsession.save_path = "{paths}"\n')
    ids = [f"session{i}" for i in range(300)]
    assert all(sessions_stored_by_php(ini, servers, ids))
    (ring,) = imported("php", ini.read_text())
    ringd.apply({**ring, "name": "r", "rejoin": "flush", "health": {"check": "memcached"}})
    for step in ("drain", "undrain"):
        ringd.ctl("node", step, "r", servers[0].address)

    wait_until(lambda: "not where the ring puts them" in ringd.ctl("get", "r").stderr)
    assert ringd.metric("ringd_stalled_work", ring="r") == 1
    found = "".join(server.command("get " + " ".join(ids)) for server in servers)
    assert found.count("VALUE ") == len(ids)


def test_a_sweep_stops_at_keys_that_are_not_where_the_ring_puts_them(ringd, keep):
    servers = [keep(Redis()) for _ in range(4)]
    ringd.apply(flushed_ring_of(servers[:3]))
    put(servers[0], KEYS, 1)
    ringd.apply(flushed_ring_of(servers))
    cause = wait_until(lambda: ringd.stalls("r").get("sweep"))
    assert servers[0].address in cause and "not where the ring puts them" in cause
    assert held(servers[0]) == set(KEYS)
    # The manual's way out.
    servers[0].command("FLUSHALL")
    settle(ringd)
    wait_until(lambda: not ringd.stalls("r"))


def test_keys_that_came_and_went_during_a_slow_sweep_are_no_cause_for_doubt(ringd, keep):
    may_scan = threading.Event()

    def hold_scans(data):
        if b"SCAN" in data:
            may_scan.wait()
        return data

    servers = [keep(Redis()) for _ in range(3)]
    link = keep(Relay(servers[1].address, on_request=hold_scans))
    ring = flushed_ring_of([servers[0], link, servers[2]])
    ring["nodes"][2]["weight"] = 2
    ringd.apply(ring)
    for name in ("n0", "n2"):
        ringd.ctl("node", "drain", "r", name)
        write_all(ringd, servers, 1)
        ringd.ctl("node", "undrain", "r", name)
        wait_until(lambda: name in ringd.owners("r", KEYS))
    may_scan.set()
    settle(ringd)
    assert held(servers[1]) == shares_of(ringd, servers)[1]


@pytest.mark.parametrize("is_drained_first", [False, True])
def test_what_edits_left_before_flush_was_on_is_no_cause_for_doubt(ringd, keep, is_drained_first):
    servers = [keep(Redis()) for _ in range(4)]
    for count in (2, 4):
        ringd.apply(ring_of(servers[:count], "redis", health={"fall": 10}))
        write_all(ringd, servers, 1)
    if is_drained_first:
        ringd.ctl("node", "drain", "r", "n0")
    ringd.apply(flushed_ring_of(servers))
    drain_and_return(ringd, servers)
    settle(ringd)
    assert not held(servers[0])


def test_a_server_that_another_ring_uses_is_not_emptied(ringd, keep):
    servers = [keep(Redis()) for _ in range(2)]
    ringd.apply(
        flushed_ring_of(servers), {"name": "other", "nodes": [{"address": servers[0].address}]}
    )
    homes = drain_and_return(ringd, servers)
    assert 'of ring "other"' in wait_until(lambda: ringd.stalls("r").get("empty"))
    assert held(servers[0]) == homes[0]
    ringd.ctl("delete", "other")
    settle(ringd)
    assert not held(servers[0])


@pytest.mark.parametrize("lacks", ["FLUSHALL", "CLIENT"])
def test_a_redis_without_a_command_or_without_room_is_emptied_and_swept(ringd, keep, lacks):
    servers = [keep(Redis("--rename-command", lacks, "")), keep(Redis())]
    ringd.apply(flushed_ring_of(servers))
    homes = write_all(ringd, servers, 1)
    ringd.ctl("node", "drain", "r", "n0")
    write_all(ringd, servers, 2)
    for server in servers:
        server.command("CONFIG", "SET", "maxmemory", 1)
    ringd.ctl("node", "undrain", "r", "n0")
    settle(ringd)
    assert [held(server) for server in servers] == [set(), homes[1]]


def test_a_redis_replica_holds_up_a_flush_only_until_it_has_its_masters_values(ringd, keep):
    servers = [keep(Redis()) for _ in range(3)]
    ringd.apply(flushed_ring_of(servers))
    write_all(ringd, servers, 1)
    ringd.ctl("node", "drain", "r", "n0")
    servers[1].command("REPLICAOF", "127.0.0.1", free_port())
    ringd.ctl("node", "undrain", "r", "n0")
    wait_until(lambda: "has lost its master" in ringd.stalls("r").get("sweep", ""))
    master = keep(Redis("--repl-diskless-sync-delay", 0))
    servers[1].command("REPLICAOF", "127.0.0.1", master.port)
    settle(ringd)
    assert f"{servers[1].address} is a read-only replica" in ringd.process.stderr


def test_a_memcached_that_says_ok_before_its_dump_is_swept(ringd, keep):
    """As 1.6.43 and later do. Debian's does not, so a relay adds the line."""

    def add_ok(data):
        return b"OK\r\n" + data if data.startswith(b"key=") else data

    servers = [keep(Memcached()) for _ in range(2)]
    links = [keep(Relay(server.address, on_reply=add_ok)) for server in servers]
    ringd.apply(flushed_ring_of(links, "memcached"))
    homes = drain_and_return(ringd, servers)
    settle(ringd)
    assert [held(server) for server in servers] == [set(), homes[1]]


def binary_call(server, opcode, key, extras=b""):
    """The status of a command of memcached's binary protocol."""
    sizes = (len(key), len(extras), len(extras + key))
    with connect(server.address) as connection:
        connection.sendall(struct.pack(">BBHB3xI12x", 0x80, opcode, *sizes) + extras + key)
        return connection.recv(1024)[7]


def test_a_long_key_with_a_space_is_swept_from_memcached(ringd, keep):
    servers = [keep(Memcached()) for _ in range(2)]
    ringd.apply(flushed_ring_of(servers, "memcached"))
    keys = [f"a b{i}".ljust(length, "x") for i in range(20) for length in (20, 200)]
    moved = [owner == "n0" for owner in ringd.owners("r", keys)]
    ringd.ctl("node", "drain", "r", "n0")
    assert not any(binary_call(servers[1], 0x01, key.encode(), bytes(8)) for key in keys)
    ringd.ctl("node", "undrain", "r", "n0")
    settle(ringd)
    assert [bool(binary_call(servers[1], 0x00, key.encode())) for key in keys] == moved
