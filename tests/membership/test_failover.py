"""Masks, replicas, routers and ramps, as an operator meets them."""

import pytest

from harness.api import refused
from harness.process import wait_until
from harness.ringd import nodes, ringctl


@pytest.mark.parametrize("mask, lift", [("down", "up"), ("drain", "undrain")])
def test_a_masked_nodes_keys_go_to_the_others_and_come_back_exactly(five, keys, mask, lift):
    before = five.owners("r", keys)
    five.ctl("node", mask, "r", "n1")
    during = five.owners("r", keys)
    assert {(a, b) for a, b in zip(before, during) if a != b} == {
        ("n1", f"n{i}") for i in (0, 2, 3, 4)
    }
    assert "n1" not in during
    assert (
        "passed over  n1" in five.ctl("lookup", "r", keys[before.index("n1")], "--explain").stdout
    )
    five.apply({"name": "r", "nodes": nodes(5)})
    assert five.owners("r", keys) == during
    five.ctl("node", lift, "r", "n1")
    assert five.owners("r", keys) == before


def test_under_failover_none_a_down_nodes_keys_fail_and_a_drained_ones_move(ringd, keys):
    ringd.apply({"name": "r", "failover": "none", "nodes": nodes(4)})
    before = ringd.owners("r", keys)
    marked = ringd.ctl("node", "down", "r", "n0")
    assert "no keys moved" in marked.stdout
    assert "25.00% of the keys are left with no owner" in marked.stderr
    assert ringd.owners("r", keys) == ["-" if owner == "n0" else owner for owner in before]
    assert "no owner" not in ringd.ctl("node", "drain", "r", "n0").stderr
    assert set(ringd.owners("r", keys)) == {"n1", "n2", "n3"}


def test_with_no_live_node_a_lookup_is_unavailable(five):
    assert "no live node" in five.ctl("node", "down", "r", *(f"n{i}" for i in range(5))).stderr
    with refused("UNAVAILABLE"):
        five.api.Lookup(ring="r", key=b"k", replicas=3)


def test_replicas_are_distinct_nodes_in_distinct_zones_in_failover_order(ringd):
    ringd.apply({"name": "r", "nodes": [dict(n, zone=f"z{i % 3}") for i, n in enumerate(nodes(9))]})
    keys = [b"k%d" % i for i in range(300)]
    batch = ringd.api.BatchLookup(ring="r", keys=keys, replicas=4)
    for i, key in enumerate(keys):
        found = [batch.nodes[number - 1] for number in batch.owners[4 * i : 4 * i + 4]]
        single = ringd.api.Lookup(ring="r", key=key, replicas=4)
        assert [single.node, *single.replicas] == found
        assert ringd.api.Lookup(ring="r", key=key).node == found[0]
        assert len({node.name for node in found}) == 4
        assert len({node.zone for node in found[:3]}) == 3

    ringd.apply({"name": "r", "nodes": nodes(3)})
    names = ringd.ctl("lookup", "r", "k", "--replicas", "4").stdout.split()[1::2]
    assert names[3] == "-"
    for first, second in zip(names, names[1:]):
        ringd.ctl("node", "down", "r", first)
        assert ringd.owners("r", ["k"]) == [second]


def test_a_router_takes_the_longest_prefix_and_is_watched_whole(ringd, keep):
    rings = [{"name": name, "nodes": [{"name": name, "address": "x:1"}]} for name in "abc"]
    routes = [{"prefix": "s:", "ring": "a"}, {"prefix": "s:hot:", "ring": "b"}]
    ringd.apply(*rings, routers=[{"name": "app", "routes": routes}])
    keys = ["s:1", "s:hot:1", "s:hot", "t"]
    assert ringd.owners("app", keys) == ["a", "b", "a", "-"]
    watch = keep(ringd.ctl_in_background("watch", "app"))
    watch.wait_for(lambda: "app  version 1" in watch.stdout)

    ringd.apply(routers=[{"name": "app", "routes": [*routes, {"prefix": "", "ring": "c"}]}])
    assert ringd.owners("app", keys) == ["a", "b", "a", "c"]
    positions = ringd.api.BatchLookup(ring="app", keys=[b"t", b"s:"]).positions
    assert [position.name for position in positions] == ["app", "a", "c"]
    ringd.ctl("node", "set", "c", "c", "--zone", "z", "--wait")
    assert "c  version 2" in watch.stdout


def test_a_ramp_is_judged_whole_and_moves_keys_only_to_its_node(ringd, keys):
    ringd.apply({"name": "r", "max_move": 0.1, "nodes": nodes(4)})
    before = ringd.owners("r", keys)
    add = ["node", "add", "r", "x:1", "--name", "x", "--ramp", "1s"]
    assert "moves 20.00%" in ringd.ctl(*add, status=1).stderr
    assert "20.00% of the keys will move" in ringd.ctl(*add, "--force").stdout
    wait_until(lambda: not ringd.status_of("r", "x").HasField("ramp"))
    steps = [ringd.owners("r", keys, "--at", version) for version in range(2, 8)]
    assert all(owner in (was, "x") for step in steps for was, owner in zip(before, step))
    counts = [step.count("x") for step in steps]
    assert counts == sorted(set(counts))
    assert ringd.metric("ringd_ring_changes_total", cause="ramp") == 5

    ringd.ctl("node", "set", "r", "x", "--weight", "2", "--ramp", "400ms", "--force")
    wait_until(lambda: ringd.metric("ringd_node_weight", node="x") == 2)
    ringd.ctl("node", "remove", "r", "x", "--ramp", "400ms", "--force")
    wait_until(lambda: ringd.status_of("r", "x") is None)


@pytest.mark.parametrize("profile", ["modulo", "libmemcached-ketama", "twemproxy-ketama"])
def test_a_ramp_is_refused_where_it_would_move_other_keys(ringd, profile):
    ringd.apply({"name": "r", "profile": profile, "nodes": nodes(3)})
    done = ringd.ctl("node", "add", "r", "x:1", "--ramp", "1m", status=1)
    assert "between untouched nodes" in done.stderr


@pytest.mark.parametrize(
    "setting, cause",
    [
        ("health: {check: icmp}", "not one of tcp, redis"),
        ("health: {fall: 2}", "check must be"),
        ("health: {check: tcp, interval: 5}", "not a duration"),
        ("health: {check: tcp, interval: 1s, timeout: 2s}", "timeout 2s is not from"),
        ('health: {check: http, path: "/a b"}', "percent-encoded"),
        ("health: {check: redis, password_file: ../x}", "plain name"),
        ("health: {check: redis, password_env: HOME}", "RINGD_"),
        ("rejoin: flush", "needs a redis or memcached"),
        (
            "rejoin: flush\n    profile: twemproxy-ketama\n    health: {check: redis}",
            "healthy nodes",
        ),
        ("remove_after: never", "not a duration"),
    ],
)
def test_a_bad_setting_is_refused_with_its_line(setting, cause):
    message = ringctl("check", "-", input=f"rings:\n  - name: r\n    {setting}\n", status=1).stderr
    assert ":3: " in message
    assert cause in message


def test_a_bad_route_is_refused_with_its_line():
    file = "routers:\n- name: app\n  routes:\n  - {prefix: a, ring: r}\n  - {prefix: a, ring: s}\n"
    assert ':5: route "a": it is listed twice' in ringctl("check", "-", input=file, status=1).stderr


def test_check_and_apply_warn_of_stale_reads(ringd):
    file = "rings: [{name: r, health: {check: redis}, rejoin: %s}]"
    for command in ("check", "apply"):
        assert "stale" in ringd.ctl(command, "-", input=file % "keep").stderr
        assert "stale" not in ringd.ctl(command, "-", input=file % "flush").stderr
