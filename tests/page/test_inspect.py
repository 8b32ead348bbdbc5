"""InspectService, checked against what lookups really answer."""

import bisect
import collections

import pytest
import xxhash

from harness.api import refused
from harness.ringd import nodes

PROFILES = ["balanced", "libketama", "twemproxy-ketama", "points", "nginx-consistent"]


def names(listed):
    return [node.name for node in listed]


def name_of(circle, number):
    return circle.nodes[number - 1].node.name if number else ""


def ring_of(ringd, profile, count=4, **fields):
    listed = [{"address": f"n{i}.example:11211", "weight": i + 1} for i in range(count)]
    ringd.apply({"name": "r", "profile": profile, "nodes": listed, **fields})
    return [node["address"] for node in listed]


def test_a_key_is_explained_as_it_is_looked_up(five, keys):
    five.ctl("node", "drain", "r", "n1")
    five.ctl("node", "down", "r", "n2")
    detours = 0
    for key in map(str.encode, keys[:100]):
        way = five.api.ExplainKey(ring="r", key=key, replicas=3)
        answer = five.api.Lookup(ring="r", key=key, replicas=3)
        assert (way.owner, way.replicas) == (answer.node, answer.replicas)
        assert way.position == answer.positions[0] and not way.HasField("route")
        assert way.hash == xxhash.xxh3_64_intdigest(key) >> 32 == way.place * 2**32
        assert way.entry == f"arc {way.hash >> 16} of 65536"
        assert [*names(way.passed_over), way.owner.name][0] == way.home.name
        assert set(names(way.passed_over)) <= {"n1", "n2"}
        detours += bool(way.passed_over)
    assert detours > 20


def test_explaining_is_not_a_lookup(five):
    five.api.ExplainKey(ring="r", key=b"k")
    assert not five.api.GetKeyStats(name="r").node_lookups
    assert five.metric("ringd_requests_total", ring="r", method="ExplainKey", status="OK") == 1


def test_a_router_and_a_hash_tag_are_explained(ringd):
    ring = {"name": "r", "options": {"hash_tag": "{}"}, "nodes": nodes(3)}
    ringd.apply(ring, routers=[{"name": "app", "routes": [{"prefix": "s:", "ring": "r"}]}])
    way = ringd.api.ExplainKey(ring="app", key=b"s:{\xff}x")
    assert (way.route, way.position.name, way.hashed) == ("s:", "r", b"\xff")
    assert ringd.api.ExplainKey(ring="app", key=b"other").ListFields() == []
    with refused("FAILED_PRECONDITION", "router"):
        ringd.api.GetCircle(ring="app")


def test_a_held_key_has_no_owner(ringd):
    ringd.apply({"name": "r", "failover": "none", "nodes": nodes(3)})
    home = ringd.api.Lookup(ring="r", key=b"k").node.name
    ringd.ctl("node", "down", "r", home, "--force")
    way = ringd.api.ExplainKey(ring="r", key=b"k", replicas=2)
    assert way.held_by.name == home and not way.HasField("owner") and not way.replicas
    (whole,) = ringd.api.GetCircle(ring="r", resolution=1).slices
    assert whole.unowned == pytest.approx(1 / 3, abs=0.001)


def test_an_empty_ring_has_nothing_to_show(ringd):
    ringd.apply({"name": "r"})
    circle = ringd.api.GetCircle(ring="r")
    assert not (circle.nodes or circle.stretches or circle.slices)
    assert not ringd.api.ExplainKey(ring="r", key=b"k").HasField("home")


@pytest.mark.parametrize("profile", PROFILES)
def test_keys_go_where_the_stretches_say(ringd, keys, profile):
    listed = ring_of(ringd, profile)
    sample = keys[:100]
    homes = ringd.owners("r", sample)
    ringd.ctl("node", "drain", "r", listed[2])
    for key, home, owner in zip(sample, homes, ringd.owners("r", sample)):
        place = ringd.api.ExplainKey(ring="r", key=key.encode()).place
        circle = ringd.api.GetCircle(ring="r", start=max(0, place - 0.001), length=0.002)
        starts = [stretch.start for stretch in circle.stretches]
        ends = [stretch.end for stretch in circle.stretches]
        assert [*starts, circle.start + circle.length] == [circle.start, *ends]
        stretch = circle.stretches[bisect.bisect_right(starts, place) - 1]
        assert name_of(circle, stretch.home) == home
        assert name_of(circle, stretch.owner) == ("" if stretch.rehashed else owner)
        assert home == listed[2] or not stretch.rehashed


def test_slices_sum_up_the_stretches(ringd):
    ringd.apply({"name": "r", "nodes": nodes(30)})
    ringd.ctl("node", "down", "r", "n7")
    window = {"ring": "r", "start": 0.3, "length": 0.05}
    stretches = ringd.api.GetCircle(**window, resolution=4096).stretches
    assert not ringd.api.GetCircle(**window, resolution=len(stretches)).slices
    assert not ringd.api.GetCircle(**window, resolution=len(stretches) - 1).stretches
    slices = ringd.api.GetCircle(**window, resolution=7).slices
    assert len(slices) == 7
    for piece in slices:
        shares = collections.Counter()
        for stretch in stretches:
            overlap = min(stretch.end, piece.end) - max(stretch.start, piece.start)
            shares[stretch.owner] += max(overlap, 0) / (piece.end - piece.start)
        largest = [share for _, share in shares.most_common(8)]
        assert [part.share for part in piece.owners] == pytest.approx(largest)
        assert [shares[part.owner] for part in piece.owners] == pytest.approx(largest)
        assert piece.rest == pytest.approx(1 - sum(largest))


def test_buckets_lie_end_to_end(ringd):
    ring_of(ringd, "twemproxy-modula")
    circle = ringd.api.GetCircle(ring="r")
    assert [stretch.end for stretch in circle.stretches] == pytest.approx([0.1, 0.3, 0.6, 1])
    assert [node.fair_share for node in circle.nodes] == pytest.approx([0.1, 0.2, 0.3, 0.4])
    assert [node.share for node in circle.nodes] == ringd.api.GetRing(name="r").shares
    assert not ringd.api.ExplainKey(ring="r", key=b"k").HasField("place")


def test_keys_that_are_hashed_again_are_given_to_no_one_node(ringd):
    listed = ring_of(ringd, "php-memcache-consistent")
    share = ringd.api.GetRing(name="r").shares[3]
    ringd.ctl("node", "down", "r", listed[3])
    (whole,) = ringd.api.GetCircle(ring="r", resolution=1).slices
    assert whole.rehashed == pytest.approx(share) and whole.unowned == 0


def test_the_smallest_window_is_one_hash(five):
    circle = five.api.GetCircle(ring="r", start=1 - 2**-53, length=1e-300)
    assert [(one.start, one.end) for one in circle.stretches] == [(1 - 2**-32, 1)]


def test_bad_requests_are_refused(five):
    for field in ("start", "length"):
        for value in (-0.1, 1.5, float("nan"), float("inf")):
            with refused("INVALID_ARGUMENT", field):
                five.api.GetCircle(ring="r", **{field: value})
    with refused("INVALID_ARGUMENT", "4,096"):
        five.api.GetCircle(ring="r", resolution=4097)
    with refused("INVALID_ARGUMENT", "64 KiB"):
        five.api.ExplainKey(ring="r", key=b"k" * 65537)
    with refused("INVALID_ARGUMENT", "100,000"):
        five.api.ExplainKey(ring="r", replicas=2**32 - 1)
    for method in (five.api.ExplainKey, five.api.GetCircle):
        with refused("NOT_FOUND", "nope"):
            method(ring="nope")
