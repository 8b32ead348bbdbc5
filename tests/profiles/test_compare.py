"""compare."""

import pytest

from harness.ring_files import fleet, report, write_lines, write_ring
from harness.ringd import nodes, ringctl


def differing(*words):
    return report("compare", *words)["hashSpace"]["differingShare"]


def by_scheme(comparison):
    return {result["scheme"]: result for result in comparison["schemes"]}


@pytest.mark.parametrize("other", ["libketama", "php-memcache-consistent"])
def test_the_share_that_differs_is_that_of_real_lookups(ringd, tmp_path, keys, other):
    file = write_ring(tmp_path / "r.yaml", profile="libmemcached-ketama", nodes=fleet(5))
    ringd.ctl("apply", file)
    ringd.apply({"name": "other", "profile": other, "nodes": fleet(5)})
    count = sum(a != b for a, b in zip(ringd.owners("r", keys), ringd.owners("other", keys)))

    words = ["compare", file, "other", "--keys", write_lines(tmp_path / "keys", keys)]
    comparison = ringd.ctl_json(*words)
    assert comparison["keys"]["differingShare"] == count / len(keys)
    assert comparison["hashSpace"]["differingShare"] == pytest.approx(count / len(keys), abs=0.02)
    assert sum(pair["share"] for pair in comparison["keys"]["pairs"]) == pytest.approx(count / 5000)
    assert f"of your keys: {count:,} of 5,000" in ringd.ctl(*words).stdout


@pytest.mark.parametrize("port, least, most", [(11211, 0.7, 0.9), (11212, 0, 0)])
def test_two_ketamas_disagree_only_on_the_default_port(tmp_path, port, least, most):
    first = write_ring(tmp_path / "a.yaml", profile="libmemcached-ketama", nodes=fleet(5, port))
    second = write_ring(tmp_path / "b.yaml", profile="libketama", nodes=fleet(5, port))
    assert least <= differing(first, second) <= most


def test_owners_match_by_address_unless_asked(tmp_path):
    def ring(file, *listed):
        named = [{"name": name, "address": address} for name, address in listed]
        return write_ring(tmp_path / file, profile="modulo", nodes=named)

    first = ring("a.yaml", ("a", "x.example:11211"), ("b", "/run/b.sock"))
    renamed = ring("b.yaml", ("c", "X.example"), ("d", "unix:/run/b.sock"))
    moved = ring("c.yaml", ("a", "x.example:11212"), ("b", "/run/b.sock"))
    assert differing(first, renamed) == 0 and differing(first, renamed, "--by", "name") == 1
    assert differing(first, moved) == pytest.approx(0.5, abs=0.01)
    assert differing(first, moved, "--by", "name") == 0
    assert "name in common" in ringctl("compare", first, renamed, "--by", "name").stderr


@pytest.mark.parametrize("as_php_has_it", ["/run/a.sock:0", "unix:///run/a.sock:0"])
def test_a_socket_is_the_same_server_with_port_0(tmp_path, as_php_has_it):
    first = write_ring(tmp_path / "a.yaml", nodes=[{"address": "/run/a.sock"}])
    second = write_ring(tmp_path / "b.yaml", nodes=[{"address": as_php_has_it}])
    assert differing(first, second) == 0


def test_a_key_that_loses_its_owner_differs(ringd):
    ringd.apply(*({"name": name, "failover": "none", "nodes": nodes(4)} for name in "ab"))
    ringd.ctl("node", "down", "b", "n1")
    pairs = ringd.ctl_json("compare", "a", "b")["hashSpace"]["pairs"]
    assert pairs == [{"first": "n1.example:6379", "second": "-", "share": 0.25}]


@pytest.mark.parametrize(
    "change, count", [(["--add", "new.example:6379"], 11), (["--remove", "n3"], 10)]
)
def test_schemes(ringd, change, count):
    ringd.apply({"name": "r", "profile": "nginx-consistent", "nodes": nodes(10)})
    comparison = ringd.ctl_json("compare", "r", *change)
    schemes = by_scheme(comparison)
    rings = ["1 point a node"] + [f"{n} points a node" for n in ("10", "100", "10,000")]
    assert list(schemes) == ["this ring (nginx-consistent)", "modulo", *rings, "ketama", "balanced"]
    assert comparison["leastShare"] == pytest.approx(1 / count)
    assert schemes["modulo"]["movedShare"] == pytest.approx(1 - 1 / count, abs=0.01)
    assert schemes["modulo"]["untouchedShare"] > 0.75
    peaks = [schemes[name]["peakOverFairBefore"] for name in [*rings, "balanced"]]
    assert peaks == sorted(peaks, reverse=True) and peaks[0] > 1.5 and peaks[-1] < 1.001
    assert {schemes[name]["untouchedShare"] for name in [*rings, "balanced"]} == {0}
    assert schemes["balanced"]["movedShare"] == pytest.approx(1 / count, abs=0.001)

    edit = ringd.ctl_json("node", change[0][2:], "r", change[1], "--dry-run")
    assert comparison["schemes"][0]["movedShare"] == edit["plan"]["movedShare"]
    assert ringd.version("r") == 1


def test_schemes_follow_large_weights_on_shared_addresses_and_count_keys(tmp_path, keys):
    listed = [{"name": f"n{i}", "address": "a.example:1", "weight": 300 * i} for i in (1, 2, 3)]
    file = write_ring(tmp_path / "r.yaml", nodes=listed)
    words = ["compare", file, "--add", "b.example:1", "--name", "b", "--weight", 600]
    comparison = report(*words, "--keys", write_lines(tmp_path / "keys", keys))
    assert (comparison["keyCount"], comparison["leastShare"]) == (5000, 0.25)
    for name in ("10,000 points a node", "ketama"):
        result = by_scheme(comparison)[name]
        assert result["movedShare"] == pytest.approx(0.25, abs=0.05)
        assert 1 < result["peakOverFairAfter"] < 1.2


def test_a_scheme_past_the_limit_leaves_the_other_rows(tmp_path):
    done = ringctl("compare", write_ring(tmp_path / "r.yaml", nodes=nodes(250)), "--remove", "n0")
    assert "10,000 points a node: 2,500,000 points" in done.stderr
    assert done.stdout.count("%") == 1 + 2 * 7


@pytest.mark.parametrize(
    "words, status, message",
    [
        ([], 2, "give a second ring"),
        (["--add", "x", "--remove", "n0"], 2, "give a second ring"),
        (["--remove", "n0", "--weight", "2"], 2, "go with --add"),
        (["--add", "x", "--weight", "0"], 2, "--weight"),
        (["r.yaml", "--by", "zone"], 2, "address or name"),
        (["--remove", "nobody"], 1, "nobody"),
        (["--add", "x", "--name", "n0"], 1, "n0"),
        (["--remove", "n0"], 1, "needs a node"),
    ],
)
def test_bad_requests(tmp_path, words, status, message):
    write_ring(tmp_path / "r.yaml", nodes=nodes(1))
    assert message in ringctl("compare", "r.yaml", *words, cwd=tmp_path, status=status).stderr
