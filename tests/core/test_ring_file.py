"""Ring files as people save them, and as they get them wrong."""

import json

import pytest
import yaml

from harness.ringd import nodes, ringctl

CLEAN = """\
rings:
  - name: r
    max_move: 0.5
    nodes:
      - {name: a, address: "127.0.0.1:6379", weight: 2, zone: é}
      - {name: b, address: "127.0.0.1:6380", weight: 2, zone: é}
"""

ANCHORED = """\
---
rings:
- name: 'r'   # the only one
  max_move: 50%
  nodes:
  - &first
    name: a
    address: 127.0.0.1:6379
    weight: "2"
    zone: é

  - {<<: *first, name: b, address: "127.0.0.1:6380"}
"""


def test_every_way_of_saving_gives_the_same_ring(ringd, tmp_path):
    ringd.ctl("apply", "-", input=CLEAN)
    for saved in [
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.rstrip().encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        ANCHORED.encode(),
        json.dumps(yaml.safe_load(CLEAN), indent="\t").encode(),
    ]:
        (tmp_path / "rings").write_bytes(saved)
        assert "unchanged" in ringd.ctl("diff", tmp_path / "rings").stdout


@pytest.mark.parametrize(
    "was, now, line, cause",
    [
        *(('80", weight: 2', f'80", weight: {w}', 6, "weight") for w in ("0", "-1", "2.5", "1e99")),
        ('80", weight: 2', '80", weight: 1000001', 6, "1,000,000"),
        ("name: b", "name: a", 6, "listed twice"),
        ("name: b", "name: b, name: c", 6, "given twice"),
        ("name: b", "nmae: b", 6, 'unknown field "nmae"'),
        ('address: "127.0.0.1:6380", ', "", 6, "an address is required"),
        ("max_move: 0.5", "max_move: 5", 3, "not a share"),
        ("max_move: 0.5", "failover: maybe", 3, "not one of next, none"),
        ("max_move: 0.5", "profile: ketama", 3, "unknown profile"),
        ("max_move: 0.5", "options: {hash_tag: {}}", 3, "put it in quotes"),
        ("  - name: r", "\t- name: r", 2, "not tabs"),
        ("name: r", "name: r s", 2, "letters, digits"),
    ],
)
def test_a_mistake_is_refused_with_its_line(tmp_path, was, now, line, cause):
    file = tmp_path / "rings.yaml"
    file.write_text(CLEAN.replace(was, now))
    message = ringctl("check", file, status=1).stderr
    assert f"{file}:{line}: " in message
    assert cause in message


def bomb():
    levels = [f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 10)}]" for i in range(1, 12)]
    return "\n".join(["a0: &a0 x", *levels])


@pytest.mark.parametrize(
    "make, cause",
    [
        (lambda: "", "empty"),
        (lambda: '{"rings": []}\n,', ":2: a comma or other mark is out of place"),
        (bomb, "counting its aliases"),
        (lambda: "rings: " + "[" * 100_000, "nested too deeply"),
        (lambda: "#" * (16 << 20) + "\n", "limit of 16 MiB"),
        (lambda: json.dumps({"rings": [{"name": "r", "nodes": nodes(5001)}]}), "5,000 nodes"),
        (lambda: json.dumps({"rings": [{"name": f"r{i}"} for i in range(1001)]}), "1,000 rings"),
    ],
)
def test_a_file_past_a_limit(make, cause):
    assert cause in ringctl("check", "-", input=make(), status=1).stderr
