"""ringctl render --out, --exec and --watch."""

import json

import pytest

from harness.adopting import addresses_of, stored_by_php
from harness.process import BIN, Process, wait_until
from harness.ringd import Ringd, nodes

RING = {"name": "r", "profile": "twemproxy-ketama", "nodes": nodes(3)}


@pytest.fixture
def watch(ringd, keep, tmp_path):
    def start(*flags, ring="r", to="json", out=tmp_path / "out"):
        words = ("render", ring, "--to", to, "--watch", "--out", out, *flags)
        return keep(ringd.ctl_in_background(*words))

    return start


def lines_of(file):
    return file.read_text().splitlines() if file.exists() else []


def names(text):
    return [server["name"] for server in json.loads(text)["servers"]]


def test_the_command_follows_each_change_that_alters_the_file(ringd, watch, tmp_path):
    ringd.apply(RING)
    out, seen = tmp_path / "out", tmp_path / "seen"
    watcher = watch("--exec", f"cat {out} >> {seen}")
    watcher.wait_for(lambda: len(lines_of(seen)) == 1)
    hostile = f"$(touch {tmp_path}/run);`touch {tmp_path}/run`'"
    with out.open() as opened_before:
        ringd.ctl("node", "set", "r", "n0", "--zone", "east")
        ringd.ctl("node", "add", "r", "h:1", "--name", hostile)
        watcher.wait_for(lambda: len(lines_of(seen)) == 2)
        # The file was replaced, not written over.
        assert names(opened_before.read()) == ["n0", "n1", "n2"]
    ringd.restart()
    ringd.ctl("node", "down", "r", "n1")
    watcher.wait_for(lambda: len(lines_of(seen)) == 3)
    assert [names(line) for line in lines_of(seen)] == [
        ["n0", "n1", "n2"],
        ["n0", "n1", "n2", hostile],
        ["n0", "n2", hostile],
    ]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["data", "out", "seen"]


def test_a_refusal_leaves_the_last_good_file(ringd, watch, tmp_path):
    ringd.apply(RING)
    out = tmp_path / "out"
    watcher = watch(to="twemproxy")
    good = watcher.wait_for(lambda: lines_of(out))
    ringd.ctl("migrate", "r", "--to", "balanced", "--force")
    watcher.wait_for(lambda: "remembers" in watcher.stderr)
    assert lines_of(out) == good

    ringd.ctl("rollback", "r", "1")
    ringd.ctl("node", "remove", "r", "n2")
    watcher.wait_for(lambda: lines_of(out) == good[:-1])
    ringd.ctl("delete", "r", "--force")
    assert watcher.popen.wait(30) == 1 and lines_of(out) == good[:-1]


def test_what_failed_is_tried_again_without_a_change(ringd, watch, tmp_path):
    ringd.apply(RING)
    folder = tmp_path / "later"
    watcher = watch("--exec", f"rm {tmp_path}/ready", out=folder / "out")
    watcher.wait_for(lambda: "cannot write" in watcher.stderr)
    folder.mkdir()
    watcher.wait_for(lambda: "failed with status 1" in watcher.stderr)
    assert names((folder / "out").read_text()) == ["n0", "n1", "n2"]
    (tmp_path / "ready").touch()
    watcher.wait_for(lambda: not (tmp_path / "ready").exists())


def test_a_watch_that_is_held_up_still_leaves_a_lost_server(ringd, keep, tmp_path):
    other, out = keep(Ringd(tmp_path / "other")), tmp_path / "out"
    ringd.apply({**RING, "profile": "balanced"})
    other.apply(RING)
    words = ("render", "r", "--to", "json", "--watch", "--out", out)
    watcher = keep(Process(BIN / "ringctl", "--server", f"{ringd.address},{other.address}", *words))
    watcher.wait_for(lambda: "remembers" in watcher.stderr)
    ringd.process.kill()
    watcher.wait_for(out.exists)
    assert names(out.read_text()) == ["n0", "n1", "n2"]


def test_without_watch_a_failed_or_stuck_command_fails(ringd, tmp_path):
    ringd.apply(RING)
    words = ("render", "r", "--to", "json", "--out", tmp_path / "out", "--exec")
    assert "failed with status 7" in ringd.ctl(*words, "exit 7", status=1).stderr
    stuck = ringd.ctl(*words, "sleep 600; true", "--timeout", "100ms", status=1)
    assert "killed after 100ms" in stuck.stderr


def test_a_router_or_an_unknown_name_ends_the_watch(ringd, watch):
    ringd.apply(RING, routers=[{"name": "app", "routes": [{"prefix": "", "ring": "r"}]}])
    for name in ("app", "absent"):
        watcher = watch(ring=name)
        assert watcher.popen.wait(30) == 1 and name in watcher.stderr


def test_two_rings_share_one_twemproxy_file(ringd, watch, tmp_path):
    rings = [{**RING, "name": name} for name in "ab"]
    ringd.apply(*rings)
    out = tmp_path / "out"
    out.write_text("a:\n  listen: 127.0.0.1:22121\nb:\n  listen: 127.0.0.1:22122\n")
    for ring in rings:
        watch("--template", out, ring=ring["name"], to="twemproxy")
    for count in range(1, 9):
        ringd.apply(*({**ring, "nodes": nodes(count)} for ring in rings))
        wait_until(lambda: out.read_text().count(".example") == 2 * count)


def test_php_follows_the_ring(ringd, watch, tmp_path, memcached_fleet):
    listed = [{"address": server.address} for server in memcached_fleet[:3]]
    ring = {"name": "r", "profile": "libmemcached-ketama"}
    keys, runs = [f"key{i}" for i in range(200)], tmp_path / "runs"
    ringd.apply({**ring, "nodes": listed[:2]})
    watcher = watch("--exec", f"echo >> {runs}", to="php")
    for step in (1, 2):
        ringd.apply({**ring, "nodes": listed[: step + 1]})
        watcher.wait_for(lambda: len(lines_of(runs)) == step)
        stored = stored_by_php(f"$client = require '{tmp_path}/out';", memcached_fleet, keys)
        assert stored == addresses_of(ringd, "r", keys) and len(set(stored)) == step + 1


def test_a_drain_waits_until_the_command_has_succeeded(ringd, watch, tmp_path):
    ringd.apply(RING)
    ready, seen = tmp_path / "ready", tmp_path / "seen"
    ready.touch()
    watcher = watch("--exec", f"test -e {ready} && cp {tmp_path}/out {seen}")
    watcher.wait_for(seen.exists)
    ready.unlink()
    ringd.ctl("node", "drain", "r", "n1", "--wait", "--timeout", "1s", status=1)
    assert names(seen.read_text()) == ["n0", "n1", "n2"]
    ready.touch()
    ringd.ctl("node", "drain", "r", "n2", "--wait")
    assert names(seen.read_text()) == ["n0"]
