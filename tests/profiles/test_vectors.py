"""Every key goes where the real program put it."""

import json

import pytest

from harness.vectors import KEYS, KEY_FILE, PROFILES, cases, hashes


@pytest.mark.parametrize("profile", PROFILES)
def test_owners(ringd, profile):
    for number, case in enumerate(cases(profile)):
        ring = f"r{number}"
        settings = {
            field: case[field] for field in ("options", "failover", "nodes") if field in case
        }
        ringd.apply({"name": ring, "profile": profile, **settings})
        names = [node.get("name", node["address"]) for node in case["nodes"]]
        if case["down"]:
            ringd.ctl("node", "down", ring, *(names[place] for place in case["down"]))
        expected = [names[owner] if owner >= 0 else None for owner in case["owners"]]

        batch = ringd.api.BatchLookup(ring=ring, keys=[key.encode() for key in KEYS])
        found = [batch.nodes[owner - 1].name if owner else None for owner in batch.owners]
        assert found == expected, case["name"]
        # This takes one key at a time, from the ring as it was stored.
        stored = ringd.owners(ring, KEYS, "--at", ringd.version(ring))
        assert stored == [name or "-" for name in expected], case["name"]


def hashes_of(ringd, name, *source):
    ringd.apply({"name": "r", "profile": "modulo", "options": {"hash": name}})
    done = ringd.ctl("--json", "lookup", "r", "--explain", *source, status=1, text=False)
    return [int(json.loads(line)["explanation"]["hash"], 16) for line in done.stdout.splitlines()]


def test_hashes(ringd):
    for name, expected in hashes().items():
        assert hashes_of(ringd, name, "--keys", KEY_FILE) == expected, name


def test_hashes_of_bytes_that_no_vector_has(ringd):
    assert hashes_of(ringd, "hsieh", "aé", "aaaé", "") == [0x7449062E, 0x0AE6C116, 0]
    assert hashes_of(ringd, "java-times33", b"a\xff", "😀") == [
        97 * 33 + 0xFFFD,
        0xD83D * 33 + 0xDE00,
    ]
