"""examples/java, which knows ringd only by its .proto files."""

import os

from harness.process import ROOT, Process
from harness.ringd import nodes

KEYS = [f"user:{i}" for i in range(20)]


def test_it_looks_up_keys_and_follows_the_ring(five, keep, tmp_path):
    def addresses():
        return [line.split("\t")[2] for line in five.ctl("lookup", "r", *KEYS).stdout.splitlines()]

    def expect_report(found):
        expected.append(f"r is at version {five.version('r')}")
        expected.extend(f"  {key} {address}" for key, address in zip(KEYS, found))
        example.wait_for(lambda: example.stdout.count("\n") >= len(expected), timeout=300)
        assert example.stdout.splitlines() == expected

    environment = {**os.environ, "BUILD_DIR": str(tmp_path / "build")}
    example = keep(Process(ROOT / "examples/java/run", five.address, "r", *KEYS, env=environment))
    first = addresses()
    expected = [f"user:0 is on {first[0]}"]
    expect_report(first)

    five.ctl("node", "drain", "r", five.owners("r", KEYS)[0])
    assert addresses() != first
    expect_report(addresses())

    # This table is too large for one message.
    five.apply(
        {"name": "r", "profile": "points", "options": {"points": "200000"}, "nodes": nodes(5)}
    )
    expect_report(addresses())

    five.ctl("node", "down", "r", "n0", "n1", "n2", "n3", "n4")
    expect_report("-" * len(KEYS))

    five.ctl("delete", "r", "--force")
    assert example.popen.wait(30) == 1 and "NOT_FOUND" in example.stderr
