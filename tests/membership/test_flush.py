"""`rejoin: flush` leaves no stale value, whatever moved the keys, and says so beforehand."""

import pytest

from harness.caches import Memcached, Redis
from harness.health import (
    KEYS,
    await_failed,
    flushed_ring_of,
    held,
    ring_of,
    settle,
    shares_of,
    write_all,
)
from harness.process import wait_until

BOTH = pytest.mark.parametrize("kind, check", [(Redis, "redis"), (Memcached, "memcached")])


@BOTH
def test_an_outage_leaves_no_stale_value_anywhere(ringd, keep, kind, check):
    servers = [keep(kind()) for _ in range(3)]
    ringd.apply(flushed_ring_of(servers, check, health={"fall": 5}))
    homes = write_all(ringd, servers, 1)
    servers[0].process.freeze()
    await_failed(ringd, {"n0"})
    write_all(ringd, servers, 2)
    servers[0].process.thaw()
    wait_until(lambda: "n0" in ringd.owners("r", KEYS))
    assert held(servers[0]) == set()
    ringd.process.kill()
    ringd.start()
    wait_until(lambda: ringd.status_of("r", "n0").flush == 0)
    assert [held(server) for server in servers] == [set(), homes[1], homes[2]]


def test_a_drained_node_is_flushed_too_in_every_database(ringd, keep):
    servers = [keep(Redis()) for _ in range(2)]
    ringd.apply(flushed_ring_of(servers))
    key = KEYS[ringd.owners("r", KEYS).index("n0")]
    ringd.ctl("node", "drain", "r", "n0")
    for server in servers:
        server.pipeline([("SELECT", 3), ("SET", key, "stale")])
    ringd.ctl("node", "undrain", "r", "n0")
    wait_until(lambda: ringd.status_of("r", "n0").flush == 0)
    assert [server.pipeline([("SELECT", 3), ("GET", key)])[1] for server in servers] == [None, None]


@BOTH
def test_edits_sweep_former_owners_and_empty_a_server_that_comes_back(ringd, keep, kind, check):
    servers = [keep(kind()) for _ in range(4)]
    ringd.apply(flushed_ring_of(servers[:3], check))
    write_all(ringd, servers, 1)
    ringd.apply(flushed_ring_of(servers, check))
    shares = write_all(ringd, servers, 2)
    # At once, so that it has to wait for the sweeps.
    ringd.ctl("rollback", "r", 1)
    assert [held(server) for server in servers] == shares

    write_all(ringd, servers, 3)
    assert "will be emptied" in ringd.apply(flushed_ring_of(servers, check)).stdout
    settle(ringd)
    assert [held(server) for server in servers] == [*shares_of(ringd, servers)[:3], set()]


def test_without_flush_a_plan_that_sends_keys_back_warns(ringd, keep):
    servers = [keep(Redis()) for _ in range(3)]
    ringd.apply(ring_of(servers[:2], "redis", rejoin="manual"))
    assert "old values" not in ringd.apply(ring_of(servers, "redis", rejoin="manual")).stderr
    assert "may serve old values" in ringd.ctl("rollback", "r", 1, "--dry-run").stderr


def test_a_plan_names_each_server_that_loses_data_and_the_share_that_moves_later(ringd, keep):
    servers = [keep(Redis()) for _ in range(3)]
    first, second, promoted = (server.address for server in servers)
    ringd.apply(flushed_ring_of(servers[:2], health={"fall": 3}))
    plan = ringd.ctl("node", "drain", "r", "n0").stdout
    assert f"{first} (node n0) will be emptied when it returns" in plan
    plan = ringd.ctl("node", "undrain", "r", "n0", "--dry-run").stdout
    assert f"{first} (node n0) would be emptied\n" in plan
    assert f"{second} (node n1) would be swept" in plan
    assert "50.00% of the keys would move once" in plan

    ringd.ctl("node", "undrain", "r", "n0")
    settle(ringd)
    servers[0].kill()
    await_failed(ringd, {"n0"})
    plan = ringd.ctl("node", "set", "r", "n0", "--address", promoted, "--dry-run").stdout
    assert f"{promoted} (node n0) would be emptied" in plan
    assert "50.00% of the keys would move once" in plan


def test_a_live_node_that_moves_with_its_values_keeps_them(ringd, keep):
    servers = [keep(Redis()) for _ in range(3)]
    ringd.apply(flushed_ring_of(servers[:2]))
    homes = write_all(ringd, [servers[2], servers[1]], 1)
    plan = ringd.ctl("node", "set", "r", "n0", "--address", servers[2].address).stdout
    assert "emptied" not in plan and "swept" not in plan
    settle(ringd)
    assert [held(servers[2]), held(servers[1])] == homes


def test_a_restore_forgets_no_flush_that_is_owed(ringd, keep, tmp_path):
    servers = [keep(Redis()) for _ in range(2)]
    ringd.apply(flushed_ring_of(servers))
    homes = write_all(ringd, servers, 1)
    ringd.ctl("backup", tmp_path / "backup")
    ringd.ctl("node", "drain", "r", "n0")
    write_all(ringd, servers, 2)
    assert "will be emptied" in ringd.ctl("restore", tmp_path / "backup").stdout
    settle(ringd)
    assert shares_of(ringd, servers) == homes
    assert [held(server) for server in servers] == [set(), homes[1]]


def test_a_change_of_hash_tag_sweeps_every_node(ringd, keep):
    servers = [keep(Redis()) for _ in range(3)]
    keys = [f"user:{{{i}}}:name" for i in range(300)]
    ringd.apply(flushed_ring_of(servers))
    before = ringd.owners("r", keys)
    for key, owner in zip(keys, before):
        servers[int(owner[1])].command("SET", key, 1)
    done = ringd.apply(flushed_ring_of(servers, options={"hash_tag": "{}"}))
    assert done.stdout.count("will be swept") == 3 and "hash tag move too" in done.stderr
    settle(ringd)
    stayed = {key for key, old, new in zip(keys, before, ringd.owners("r", keys)) if old == new}
    assert set().union(*map(held, servers)) == stayed != set(keys)


def test_a_server_that_passes_to_another_node_is_emptied(ringd, keep):
    servers = [keep(Redis()) for _ in range(4)]
    ringd.apply(flushed_ring_of(servers[:3]))
    write_all(ringd, servers, 1)
    # n0 moves on, and a new node takes its old server.
    ringd.apply(flushed_ring_of([servers[3], *servers[1:3], servers[0]]))
    settle(ringd)
    assert not held(servers[0])

    ringd.ctl("node", "drain", "r", "n1")
    assert held(servers[1])
    ringd.ctl("node", "set", "r", "n2", "--address", servers[1].address)
    wait_until(lambda: "n2" in ringd.owners("r", KEYS))
    assert not held(servers[1])


def test_deleting_a_ring_that_owes_a_flush_warns(ringd, keep):
    ringd.apply(flushed_ring_of([keep(Redis()) for _ in range(2)]))
    assert "stale values" not in ringd.ctl("delete", "r", "--dry-run").stderr
    ringd.ctl("node", "drain", "r", "n0")
    assert 'stale values stay on node "n0"' in ringd.ctl("delete", "r").stderr
