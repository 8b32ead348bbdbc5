"""From a legacy ring to `balanced`."""

import pytest

from harness.process import wait_until
from harness.ringd import nodes


def differing(first, second):
    return sum(a != b for a, b in zip(first, second)) / len(first)


def peak(server):
    return server.api.ListRings().rings[0].peak_over_fair


def test_levelling_is_gentle_survives_a_restart_and_can_be_rolled_back(ringd):
    ringd.apply({"name": "r", "profile": "libmemcached-ketama", "nodes": nodes(100)})
    keys = [f"key:{i}" for i in range(100_000)]
    before = ringd.owners("r", keys)
    assert peak(ringd) > 1.1

    dry = ringd.ctl("migrate", "r", "--to", "balanced", "--dry-run")
    assert "render can no longer serve" in dry.stderr
    assert "the first step would move 0." in dry.stdout
    result = ringd.ctl_json(
        "migrate", "r", "--to", "balanced", "--step", "0.5%", "--every", "300ms"
    )
    assert differing(before, ringd.owners("r", keys, "--at", "2")) <= 0.005
    ringd.restart()
    wait_until(lambda: not ringd.api.GetRing(name="r").ring.HasField("migration"))

    assert peak(ringd) <= 1.01
    moved = differing(before, ringd.owners("r", keys))
    assert moved == pytest.approx(result["plan"]["movedShare"], abs=0.003)
    steps = ringd.ctl_json("history", "r")["changes"][:-2]
    assert {step["cause"] for step in steps} == {"CAUSE_MIGRATION"}
    assert max(step["movedShare"] for step in steps) <= 0.005
    assert ringd.ctl_json("export")["rings"][0]["options"] == {"hash": "md5"}

    ringd.ctl("rollback", "r", "1")
    assert ringd.owners("r", keys) == before


def test_a_rollback_stops_the_levelling(ringd):
    ringd.apply({"name": "r", "profile": "nginx-consistent", "nodes": nodes(10)})
    ringd.ctl("migrate", "r", "--to", "balanced", "--step", "0.01%", "--every", "100ms")
    wait_until(lambda: ringd.version("r") > 3)
    ringd.ctl("rollback", "r", "2")
    assert not ringd.api.GetRing(name="r").ring.HasField("migration")


def test_the_hash_tag_and_a_down_nodes_keys_are_kept(ringd):
    options = {"hash": "murmur2", "hash_tag": "{}"}
    ringd.apply({"name": "r", "profile": "twemproxy-ketama", "options": options, "nodes": nodes(4)})
    keys = [f"a{{{i}}}" for i in range(5000)]
    before = ringd.owners("r", keys)
    ringd.ctl("node", "down", "r", "n1")
    ringd.ctl("migrate", "r", "--to", "balanced")
    ringd.ctl("node", "up", "r", "n1")
    assert differing(before, ringd.owners("r", keys)) < 0.002


@pytest.mark.parametrize(
    "profile, options, reason",
    [
        ("modulo", {}, "remainder"),
        ("php-memcache-consistent", {}, "bucket"),
        ("twemproxy-ketama", {"hash": "crc32-15"}, "crc32-15 does not fill 32 bits"),
        ("points", {"hash": "mhash"}, "mhash does not fill 32 bits"),
    ],
)
def test_a_ring_that_cannot_be_migrated_is_refused(ringd, profile, options, reason):
    ringd.apply({"name": "r", "profile": profile, "options": options, "nodes": nodes(3)})
    assert reason in ringd.ctl("migrate", "r", "--to", "balanced", status=1).stderr
    assert ringd.version("r") == 1


def test_a_masked_node_of_a_migrated_ring_leaves_its_keys_to_all_the_others(ringd, keys):
    ringd.apply({"name": "r", "profile": "libmemcached-ketama", "nodes": nodes(10)})
    ringd.ctl("migrate", "r", "--to", "balanced", "--step", "100%", "--every", "100ms")
    wait_until(lambda: not ringd.api.GetRing(name="r").ring.HasField("migration"))
    ringd.ctl("node", "add", "r", "new.example:1")
    homes = ringd.owners("r", keys)
    for name in (f"n{i}" for i in range(10)):
        ringd.ctl("node", "drain", "r", name)
        assert max(ringd.api.GetRing(name="r").shares) * 10 <= 1.05
        moved = {home for home, now in zip(homes, ringd.owners("r", keys)) if home != now}
        assert moved == {name}
        ringd.restart()
        ringd.ctl("node", "undrain", "r", name)
        assert ringd.owners("r", keys) == homes
