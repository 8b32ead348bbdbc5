"""What ringd and ringctl say of an edit or an answer that may surprise."""

import json

import pytest

from harness.caches import Redis
from harness.process import wait_until
from harness.ringd import nodes, ringctl


def warnings_of(**ring):
    return ringctl("check", "-", input=json.dumps({"rings": [{"name": "r", **ring}]})).stderr


def test_an_address_that_is_taken_draws_a_warning(five):
    taken = 'node "n1" has the same address'
    assert taken in five.ctl("node", "add", "r", "n1.example:6379", "--name", "new").stderr
    assert taken in five.ctl("node", "set", "r", "n2", "--address", "n1.example:6379").stderr
    assert five.ctl("node", "set", "r", "n3", "--address", "n3.example:6379").stderr == ""


def test_an_address_in_the_place_of_a_name_is_pointed_out(five):
    refusal = five.ctl("node", "drain", "r", "n1.example:6379", status=1).stderr
    assert 'that is the address of "n1"' in refusal


def test_flushing_is_only_advised_where_it_is_allowed():
    ring = {"health": {"check": "redis"}, "nodes": nodes(2)}
    assert "consider rejoin: flush or manual" in warnings_of(**ring)
    assert "consider rejoin: manual" in warnings_of(**ring, profile="twemproxy-ketama")


def test_a_node_that_no_probe_can_reach_draws_a_warning():
    ring = {"rejoin": "manual", "nodes": [{"address": "a.example"}, {"address": "/run/a.sock"}]}
    assert 'of node "a.example" fails' in warnings_of(**ring, health={"check": "tcp"})
    assert warnings_of(**ring, health={"check": "redis"}) == ""


def test_retiring_a_drained_node_moves_no_key_again(five, keys):
    five.ctl("node", "drain", "r", "n1")
    before = five.owners("r", keys)
    assert "no keys moved" in five.ctl("node", "remove", "r", "n1").stdout
    assert five.owners("r", keys) == before


def test_explain_says_why_a_key_has_left_a_live_home(ringd, keys):
    weighted = [dict(node, weight=1 + i) for i, node in enumerate(nodes(3))]
    ringd.apply({"name": "r", "profile": "twemproxy-ketama", "nodes": weighted})
    homes = ringd.owners("r", keys)
    ringd.ctl("node", "down", "r", "n0")
    ways = list(zip(keys, homes, ringd.owners("r", keys)))
    moved = next(key for key, home, owner in ways if home not in ("n0", owner))
    stayed = next(key for key, home, owner in ways if home == owner)
    assert "rebuilt" in ringd.ctl("lookup", "r", moved, "--explain").stdout
    assert "rebuilt" not in ringd.ctl("lookup", "r", stayed, "--explain").stdout


def test_explain_says_that_no_route_matches(five):
    five.apply(routers=[{"name": "app", "routes": [{"prefix": "user:", "ring": "r"}]}])
    assert "none matches" in five.ctl("lookup", "app", "other", "--explain", status=1).stdout


def test_automatic_changes_are_logged(ringd, keep):
    caches = [keep(Redis()) for _ in range(2)]
    listed = [{"name": name, "address": cache.address} for name, cache in zip("ab", caches)]
    health = {"check": "redis", "interval": "200ms"}
    ringd.apply({"name": "r", "health": health, "nodes": listed})
    caches[0].kill()
    wait_until(lambda: "node a fails its checks" in ringd.process.stderr)


@pytest.mark.parametrize(
    "words, complaint",
    [
        (["lokup", "r", "a"], 'there is no command "lokup"; see `ringctl --help`'),
        (["node", "ad", "r"], 'there is no command "ad"; see `ringctl node --help`'),
        (["get", "r", "--wide"], 'there is no option "--wide"; see `ringctl get --help`'),
        (["get", "r", "s", "t"], 'one word too many: "s"; see `ringctl get --help`'),
        (["get"], "RING is required; see `ringctl get --help`"),
    ],
)
def test_wrong_usage_names_the_word_at_fault(ringd, words, complaint):
    assert ringd.ctl(*words, status=2).stderr == f"ringctl: {complaint}\n"


def test_the_wrong_kind_of_address_is_pointed_out(ringd):
    def refusal(server):
        return ringctl("--server", server, "list", status=1).stderr

    assert "give ringd's gRPC port" in refusal(ringd.http)
    assert "is a URL; give HOST:PORT" in refusal(f"http://{ringd.address}")
