"""analyze, and how a RING|FILE argument is read."""

import collections
import json
import re

import pytest

from harness.ring_files import fleet, report, write_lines, write_ring
from harness.ringd import nodes, ringctl


def shares(balance):
    return {node["name"]: node["share"] for node in balance["nodes"]}


def test_counting_keys_starve_a_node_under_java_times33_modulo_11(tmp_path):
    options = {"hash": "java-times33"}
    file = write_ring(tmp_path / "r.yaml", profile="modulo", options=options, nodes=nodes(11))
    keys = write_lines(tmp_path / "keys", (f"key{i}" for i in range(100_000)))
    analysis = report("analyze", file, "--keys", keys)
    assert analysis["keys"]["keyCount"] == 100_000
    assert min(shares(analysis["keys"]).values()) == pytest.approx(0.01, abs=0.001)
    assert min(shares(analysis["hashSpace"]).values()) > 0.085

    table = ringctl("analyze", file, "--keys", keys).stdout.partition("your 100,000 keys")[2]
    bars = {share: len(bar) for share, bar in re.findall(r"([\d.]+)% +[\d.]+  (█\S*)", table)}
    assert bars[min(bars, key=float)] <= 3 and bars[max(bars, key=float)] == 24
    assert f"peak over fair {analysis['keys']['peakOverFair']:.3f}" in table


def test_shares_agree_with_lookups_and_weights(ringd, tmp_path, keys):
    listed = [{**node, "weight": i + 1} for i, node in enumerate(nodes(4))]
    file = write_ring(tmp_path / "r.yaml", profile="libketama", nodes=listed)
    ringd.ctl("apply", file)
    key_file = write_lines(tmp_path / "keys", keys)
    live = ringd.ctl_json("analyze", "r", "--keys", key_file)
    assert live == report("analyze", file, "--keys", key_file)

    counts = collections.Counter(ringd.owners("r", keys))
    assert shares(live["keys"]) == {name: count / len(keys) for name, count in counts.items()}
    assert shares(live["hashSpace"]) == pytest.approx(shares(live["keys"]), abs=0.02)
    assert [node["fairShare"] for node in live["keys"]["nodes"]] == [0.1, 0.2, 0.3, 0.4]
    peak = max(counts[node["name"]] / len(keys) / (node["weight"] / 10) for node in listed)
    assert live["keys"]["peakOverFair"] == pytest.approx(peak)


def test_keys_with_no_owner_are_shown(ringd):
    ringd.apply({"name": "r", "failover": "none", "nodes": nodes(4)})
    ringd.ctl("node", "down", "r", "n2")
    shown = ringd.ctl("analyze", "r").stdout
    assert "25.00% has no live owner" in shown and re.search(r"n2 .* not live", shown)


def test_a_ring_with_no_nodes(tmp_path):
    assert "100.00% has no live owner" in ringctl("analyze", write_ring(tmp_path / "r.yaml")).stdout


def test_key_files_as_people_save_them(tmp_path):
    file = write_ring(tmp_path / "r.yaml", nodes=fleet(3))
    clean = report("analyze", file, "--keys", "-", input="a\nb\nc\nd\n")
    (tmp_path / "keys").write_bytes(b"\xef\xbb\xbfa\r\n\r\nb\r\nc\r\nd")
    assert report("analyze", file, "--keys", tmp_path / "keys") == clean
    assert "has no keys" in ringctl("analyze", file, "--keys", "-", input="\n", status=1).stderr


def test_one_ring_of_a_file_of_several(tmp_path):
    file = tmp_path / "rings.yaml"
    file.write_text(json.dumps({"rings": [{"name": "a"}, {"name": "b"}]}))
    assert "--ring NAME: a, b" in ringctl("analyze", file, status=2).stderr
    assert report("analyze", file, "--ring", "b")["ring"] == "b"
    assert report("analyze", f"{file}#a")["ring"] == "a"
    assert 'no ring "c"; it has a, b' in ringctl("analyze", f"{file}#c", status=1).stderr


def test_the_word_alone_says_whether_it_is_a_file(ringd, tmp_path):
    ringd.apply({"name": "both"}, {"name": "both.json"})
    for name in ("both", "both.json", "plain"):
        write_ring(tmp_path / name)
    named = {"both": "both", "./both": "r", "both.json": "r", "@both.json": "both.json"}
    for word, ring in named.items():
        assert ringd.ctl_json("analyze", word, cwd=tmp_path)["ring"] == ring
    assert "write ./plain" in ringd.ctl("analyze", "plain", cwd=tmp_path, status=1).stderr
    assert "cannot read gone.yaml" in ringd.ctl("analyze", "gone.yaml", status=1).stderr
