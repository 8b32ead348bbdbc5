"""The rules of the profiles that no vector covers."""

import bisect
import re
import zlib

import pytest

from harness.ring_files import fleet, write_ring
from harness.ringd import nodes, ringctl


def nginx_points(host, port):
    point = 0
    for _ in range(160):
        point = zlib.crc32(f"{host}\0{port}".encode() + point.to_bytes(4, "little"))
        yield point


def test_nginx_splits_sockets_ipv6_and_bare_hosts(ringd, keys):
    split = {
        "unix:/run/a.sock": ("/run/a.sock", ""),
        "unix:/run/b:80": ("/run/b:80", ""),
        "[::1]:8080": ("[::1]", "8080"),
        "[::2]": ("[::2]", ""),
        "web.example": ("web.example", ""),
    }
    listed = [{"address": address} for address in split]
    ringd.apply({"name": "r", "profile": "nginx-consistent", "nodes": listed})
    points = sorted(
        (point, address) for address in split for point in nginx_points(*split[address])
    )
    found = (bisect.bisect_left(points, (zlib.crc32(key.encode()),)) for key in keys)
    assert ringd.owners("r", keys) == [points[place % len(points)][1] for place in found]


def test_nginx_drops_the_later_of_equal_points(ringd, keys):
    twins = [{"name": name, "address": "web.example:80"} for name in ("z-first", "a-second")]
    done = ringd.apply({"name": "r", "profile": "nginx-consistent", "nodes": twins + nodes(2)})
    assert 'no key goes to node "a-second"' in done.stderr
    assert set(ringd.owners("r", keys)) == {"z-first", "n0", "n1"}
    ringd.ctl("node", "down", "r", "z-first")
    assert set(ringd.owners("r", keys)) == {"n0", "n1"}


@pytest.mark.parametrize("direction", ["clockwise", "counter-clockwise"])
@pytest.mark.parametrize("ties, winner, loser", [("earlier", "z", "a"), ("later", "a", "z")])
def test_ties(ringd, keys, direction, ties, winner, loser):
    twins = [{"name": name, "address": "cache.example:1"} for name in ("z", "a")]
    options = {"direction": direction, "ties": ties}
    ringd.apply({"name": "r", "profile": "points", "options": options, "nodes": twins + nodes(1)})
    # The last two hash exactly onto a point.
    keys = [*keys, "cache.example:1-7", "n0.example:6379-7"]
    before = ringd.owners("r", keys)
    assert set(before) == {winner, "n0"} and before[-2:] == [winner, "n0"]
    ringd.ctl("node", "down", "r", winner)
    assert ringd.owners("r", keys) == [loser if name == winner else name for name in before]


@pytest.mark.parametrize(
    "profile, options, weight",
    [
        ("points", {"points": 2}, 999_999),
        ("nginx-consistent", {}, 12_499),
        ("php-memcache-consistent", {}, 12_499),
    ],
)
def test_two_million_points_and_no_more(ringd, profile, options, weight):
    listed = [{"address": "a.example:1", "weight": weight}, {"address": "b.example:1"}]
    ringd.apply({"name": "r", "profile": profile, "options": options, "nodes": listed})
    assert ringd.owners("r", ["k"]) == ["a.example:1"]
    refusal = ringd.ctl("node", "add", "r", "c.example:1", status=1).stderr
    assert "past the limit of 2,000,000 points" in refusal
    assert ringd.version("r") == 1


def test_one_point_past_the_limit(tmp_path):
    listed = [*fleet(2, weight=1_000_000), {"address": "last.example:1"}]
    file = write_ring(tmp_path / "r.yaml", profile="points", options={"points": 1}, nodes=listed)
    assert re.search(r"r\.yaml:1: .*2,000,001 points", ringctl("check", file, status=1).stderr)


@pytest.mark.parametrize(
    "profile, option, message",
    [
        ("modulo", "hash: sha1", "must be one of xxh3, md5"),
        ("balanced", "hash: crc32-15", "does not fill 32 bits"),
        ("libketama", "hash: md5", 'has no option "hash"'),
        ("points", "points: 0", "whole number from 1"),
        ("points", "points: 1.5", "whole number from 1"),
        ("points", "label: '{adress}-{i}'", "may only have {address}"),
        ("points", "direction: left", "clockwise, counter-clockwise"),
        ("points", "ties: first", "earlier, later"),
        ("php-memcache-standard", "hash: md5", "crc32, fnv1a-32-signed"),
        ("php-memcache-consistent", "max_failover_attempts: -1", "whole number from 0"),
        ("spymemcached-ketama", "key_format: java", "spymemcached, libmemcached"),
        ("twemproxy-ketama", "hash_tag: '{'", "two bytes"),
    ],
)
def test_a_bad_option_is_refused_with_its_line(profile, option, message):
    text = f"rings:\n- name: r\n  profile: {profile}\n  options:\n    {option}\n"
    refusal = ringctl("check", "-", input=text, status=1).stderr
    assert ":5: " in refusal and message in refusal


@pytest.mark.parametrize(
    "profile", ["modulo", "libmemcached-ketama", "twemproxy-modula", "perl-memcached"]
)
def test_failover_none_fails_only_a_down_nodes_keys_but_passes_a_drained_one(ringd, keys, profile):
    ringd.apply({"name": "r", "profile": profile, "failover": "none", "nodes": nodes(5)})
    before = ringd.owners("r", keys)
    ringd.ctl("node", "down", "r", "n2")
    assert ringd.owners("r", keys) == ["-" if name == "n2" else name for name in before] != before
    ringd.ctl("node", "up", "r", "n2")
    assert ringd.owners("r", keys) == before
    ringd.ctl("node", "drain", "r", "n2")
    assert set(ringd.owners("r", keys)) == {"n0", "n1", "n3", "n4"}


def test_export_keeps_an_absent_name_absent(ringd, keys):
    bare = fleet(4)
    named = [{**node, "name": node["address"]} for node in bare]
    rings = {"bare": bare, "named": named}
    ringd.apply(*({"name": r, "profile": "twemproxy-ketama", "nodes": rings[r]} for r in rings))
    before = {ring: ringd.owners(ring, keys) for ring in rings}
    assert before["bare"] != before["named"]
    exported = ringd.ctl("export").stdout
    for ring in rings:
        ringd.ctl("delete", ring)
    ringd.ctl("apply", "-", input=exported)
    assert {ring: ringd.owners(ring, keys) for ring in rings} == before


@pytest.mark.parametrize("profile", ["libketama", "libmemcached-ketama", "twemproxy-ketama"])
def test_a_weight_that_gets_no_point(ringd, tmp_path, keys, profile):
    listed = [*fleet(2, weight=1000), {"address": "light.example:11211", "weight": 1}]
    file = write_ring(tmp_path / "r.yaml", profile=profile, nodes=listed)
    for command in ("check", "apply", "analyze"):
        warning = r'warning: .*no key goes to node "light\.example:11211"'
        assert re.search(warning, ringd.ctl(command, file).stderr), command
    assert set(ringd.owners("r", keys)) == {node["address"] for node in listed[:2]}


@pytest.mark.parametrize("profile, warns", [("libmemcached-ketama", True), ("balanced", False)])
def test_twelve_light_nodes_join_sixty(ringd, tmp_path, keys, profile, warns):
    sixty = fleet(60, weight=100)
    ringd.apply({"name": "r", "profile": profile, "nodes": sixty})
    before = ringd.owners("r", keys)
    file = write_ring(tmp_path / "r.yaml", profile=profile, nodes=sixty + nodes(12))
    warning = ringd.ctl("apply", file, "--dry-run").stderr
    assert ringd.version("r") == 1
    said = re.search(r"([\d.]+)% of the keys move between untouched nodes", warning)
    assert bool(said) == warns

    ringd.ctl("apply", file)
    after = ringd.owners("r", keys)
    between = sum(old != new and new.startswith("cache") for old, new in zip(before, after))
    assert between / len(keys) == pytest.approx(float(said[1]) / 100 if said else 0, rel=0.15)
