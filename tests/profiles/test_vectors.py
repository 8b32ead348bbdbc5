"""Every key goes where the real program put it."""

import json

import pytest

from harness.process import ROOT

VECTORS = ROOT / "tests/vectors"
KEYS = (VECTORS / "keys.txt").read_bytes().splitlines()


@pytest.mark.parametrize("profile", sorted({p.stem for p in VECTORS.glob("*.json")} - {"hashes"}))
def test_owners(ringd, profile):
    for number, case in enumerate(json.loads((VECTORS / f"{profile}.json").read_text())["cases"]):
        ring = f"r{number}"
        settings = {
            field: case[field] for field in ("options", "failover", "nodes") if field in case
        }
        ringd.apply({"name": ring, "profile": profile, **settings})
        names = [node.get("name", node["address"]) for node in case["nodes"]]
        if case["down"]:
            ringd.ctl("node", "down", ring, *(names[place] for place in case["down"]))
        expected = [names[owner] if owner >= 0 else None for owner in case["owners"]]

        batch = ringd.api.BatchLookup(ring=ring, keys=KEYS)
        found = [batch.nodes[owner - 1].name if owner else None for owner in batch.owners]
        assert found == expected, case["name"]
        # This takes one key at a time, from the ring as it was stored.
        stored = ringd.owners(ring, [key.decode() for key in KEYS], "--at", ringd.version(ring))
        assert stored == [name or "-" for name in expected], case["name"]


def hashes_of(ringd, name, *source):
    ringd.apply({"name": "r", "profile": "modulo", "options": {"hash": name}})
    done = ringd.ctl("--json", "lookup", "r", "--explain", *source, status=1, text=False)
    return [int(json.loads(line)["explanation"]["hash"], 16) for line in done.stdout.splitlines()]


def test_hashes(ringd):
    for name, expected in json.loads((VECTORS / "hashes.json").read_text()).items():
        assert hashes_of(ringd, name, "--keys", VECTORS / "keys.txt") == expected, name


def test_hashes_of_bytes_that_no_vector_has(ringd):
    assert hashes_of(ringd, "hsieh", "aé", "aaaé", "") == [0x7449062E, 0x0AE6C116, 0]
    assert hashes_of(ringd, "java-times33", b"a\xff", "😀") == [
        97 * 33 + 0xFFFD,
        0xD83D * 33 + 0xDE00,
    ]
