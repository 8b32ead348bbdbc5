"""The ring files in examples/."""

import bisect
import re
import zlib

from harness.process import ROOT
from harness.ring_files import report
from harness.ringd import ringctl

EXAMPLES = ROOT / "examples"


def test_every_profile_has_an_example_with_no_warning_and_a_row_in_the_manual():
    refusal = ringctl("check", "-", input="rings: [{name: r, profile: x}]", status=1).stderr
    profiles = set(refusal.partition("the profiles are ")[2].strip().split(", "))
    for file in EXAMPLES.glob("*.yaml"):
        done = ringctl("check", file)
        assert done.stdout.startswith("ok: ") and done.stderr == "", file
    shown = {
        profile
        for file in EXAMPLES.glob("*.yaml")
        for profile in re.findall(r"^    profile: (\S+)", file.read_text(), re.M)
    }
    assert shown | {report("analyze", EXAMPLES / "sessions.yaml")["profile"]} == profiles
    manual = (ROOT / "docs/reference/profiles.md").read_text()
    assert [profile for profile in profiles if f"| `{profile}` |" not in manual] == []


def test_flexihash(ringd):
    ringd.ctl("apply", EXAMPLES / "flexihash.yaml")
    keys = ["key1", "key2"]
    assert ringd.owners("flexihash", keys) == ["192.168.1.4", "192.168.1.2"]
    ringd.ctl("node", "remove", "flexihash", "192.168.1.4")
    assert ringd.owners("flexihash", keys) == ["192.168.1.3", "192.168.1.2"]
    ringd.ctl("node", "add", "flexihash", "192.168.1.6")
    assert ringd.owners("flexihash", keys) == ["192.168.1.3", "192.168.1.2"]


def test_the_redis_ring_of_10000_points(ringd, keys):
    ringd.ctl("apply", EXAMPLES / "redis-10000-points.yaml")
    owners = {
        zlib.crc32(f"127.0.0.1#{port}#{i}".encode()): f"127.0.0.1:{port}"
        for port in range(6379, 6383)
        for i in range(10_000)
    }
    points = sorted(owners)
    found = (bisect.bisect_left(points, zlib.crc32(key.encode())) % len(points) for key in keys)
    assert ringd.owners("redis", keys) == [owners[points[place]] for place in found]
