"""The machine lets ringd down: it says so or recovers, and loses no acknowledged edit."""

import contextlib
import os
import random
import resource
import shutil
import time
from pathlib import Path
from signal import SIGHUP

import grpc
import pytest

from harness.access import GuardedRingd
from harness.api import Api
from harness.caches import Redis, connect
from harness.health import await_failed, ring_of
from harness.process import BIN, Process, run, wait_until
from harness.ringd import Ringd, failed_start, nodes

PRIVATE_MOUNTS = ["unshare", "--map-root-user", "--mount"]


@pytest.fixture
def namespaces():
    if run(*PRIVATE_MOUNTS, "true", status=None).returncode:
        pytest.skip("this machine does not allow user namespaces")


def addresses(api):
    return [node.address for node in api.GetRing(name="r").ring.nodes]


def add_until_refused(server):
    """Returns the refusal, having checked that the ring is what was acknowledged."""
    acknowledged = addresses(server.api)
    with pytest.raises(grpc.RpcError) as caught:
        for i in range(1000):
            server.api.AddNode(ring="r", node={"address": f"added:{i}"})
            acknowledged.append(f"added:{i}")
    assert addresses(server.api) == acknowledged
    return caught.value


def test_a_full_disk_stops_edits_and_nothing_else(namespaces, tmp_path, keep, keys):
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = 'mount -t tmpfs -o size=4m tmpfs "$0" && exec "$@"'
    server = keep(Ringd(disk / "data", under=[*PRIVATE_MOUNTS, "sh", "-c", mount, disk]))
    server.apply({"name": "r", "nodes": nodes(5)})
    inside = Path(f"/proc/{server.process.pid}/root{disk}")
    (inside / "ballast").write_bytes(bytes(shutil.disk_usage(inside).free - 300_000))

    assert "disk is full" in add_until_refused(server).details()
    assert "-" not in server.owners("r", keys)
    server.ctl("backup", tmp_path / "backup")
    shutil.copytree(inside / "data", tmp_path / "as-if-killed")
    assert keep(Ringd(tmp_path / "as-if-killed")).owners("r", keys) == server.owners("r", keys)

    (inside / "ballast").unlink()
    server.ctl("node", "add", "r", "room:1")
    server.stop()


def test_a_failover_that_cannot_be_stored_is_reported_and_made_later(ringd, keep):
    servers = [keep(Redis()) for _ in range(2)]
    ringd.apply(ring_of(servers, "redis"))
    _, most = resource.prlimit(ringd.process.pid, resource.RLIMIT_FSIZE)
    # The log is a file too, and is still shorter than this.
    resource.prlimit(ringd.process.pid, resource.RLIMIT_FSIZE, (8192, most))
    servers[0].kill()
    wait_until(lambda: "ready, but failover has stopped" in ringd.get("/readyz")[1])
    assert "failover has stopped" in ringd.ctl("get", "r").stderr
    assert ringd.metric("ringd_stalled_work", ring="r", work="write") == 1
    resource.prlimit(ringd.process.pid, resource.RLIMIT_FSIZE, (most, most))
    await_failed(ringd, {"n0"})
    wait_until(lambda: ringd.get("/readyz") == (200, "ready\n"))


def test_a_hangup_makes_it_read_its_files_and_go_on(tmp_path, keep):
    server = keep(GuardedRingd(tmp_path))
    server.await_log(f"reloaded {server.tokens}", lambda: os.kill(server.process.pid, SIGHUP))
    server.apply({"name": "r", "nodes": nodes(1)})
    server.stop()


def test_a_limit_on_file_size_is_survived(five, keys):
    largest = max(file.stat().st_size for file in five.data.iterdir())
    resource.prlimit(five.process.pid, resource.RLIMIT_FSIZE, (largest + 300_000,) * 2)
    assert "I/O error" in add_until_refused(five).details()
    owners = five.owners("r", keys)
    five.process.kill()
    five.start()
    assert five.owners("r", keys) == owners


def test_a_read_only_folder_is_refused_at_the_start(namespaces, five):
    five.stop()
    mount = 'mount --bind -o ro "$0" "$0" && exec "$@"'
    said = failed_start("--data", five.data, under=[*PRIVATE_MOUNTS, "sh", "-c", mount, five.data])
    assert str(five.data) in said and "Read-only file system" in said


def test_a_damaged_database_is_refused_or_whole(five, keys):
    for i in range(5):
        five.ctl("node", "add", "r", f"added:{i}")
    batch = {"ring": "r", "keys": [key.encode() for key in keys]}
    answers = five.api.BatchLookup(**batch)
    five.stop()
    whole = (five.data / "ringd.db").read_bytes()
    seeded = random.Random(1)
    damaged = [whole[: seeded.randrange(len(whole))] for _ in range(10)] + [whole[:1], b""]
    for page in seeded.sample(range(0, len(whole), 4096), min(25, len(whole) // 4096)):
        damaged.append(whole[:page] + seeded.randbytes(4096) + whole[page + 4096 :])
        damaged.append(whole[:page] + bytes(4096) + whole[page + 4096 :])

    refusals = 0
    for content in damaged:
        for leftover in five.data.glob("ringd.db-*"):
            leftover.unlink()
        (five.data / "ringd.db").write_bytes(content)
        flags = ["--data", five.data, "--listen", five.address, "--http", five.http]
        with Process(BIN / "ringd", *flags) as server:
            wait_until(lambda: not server.is_running() or "is serving" in server.stderr)
            if server.is_running():
                assert Api(five.address).BatchLookup(**batch) == answers, len(content)
                continue
            refusals += 1
            assert server.popen.returncode == 1
            assert "damaged" in server.stderr and "backup" in server.stderr, server.stderr
            assert (five.data / "ringd.db").read_bytes() == content
    assert refusals > 10


@pytest.mark.parametrize("port", ["address", "http"])
def test_it_recovers_from_running_out_of_file_descriptors(five, port):
    five.api.Lookup(ring="r")
    descriptors = Path(f"/proc/{five.process.pid}/fd")
    most = len(os.listdir(descriptors)) + 20
    resource.prlimit(five.process.pid, resource.RLIMIT_NOFILE, (most, most))

    def is_at_limit():
        return len(os.listdir(descriptors)) >= most

    with contextlib.ExitStack() as crowd:
        for _ in range(60):
            crowd.enter_context(connect(getattr(five, port)))
        wait_until(lambda: "Too many open files" in five.process.stderr or is_at_limit())
        five.api.AddNode(ring="r", node={"address": "added:1"})
    assert len(five.ctl_json("get", "r")["ring"]["nodes"]) == 6
    assert five.get("/healthz")[0] == 200


@pytest.mark.unsanitized
def test_a_jump_of_the_clock_neither_ends_nor_prolongs_a_lease(tmp_path, keep):
    offset = tmp_path / "offset"
    offset.write_text("+0")
    faked = {
        "LD_PRELOAD": next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1")),
        "FAKETIME_TIMESTAMP_FILE": offset,
        "FAKETIME_NO_CACHE": 1,
        "FAKETIME_DONT_FAKE_MONOTONIC": 1,
    }
    server = keep(Ringd(tmp_path / "data", under=["env", *(f"{k}={v}" for k, v in faked.items())]))
    server.apply({"name": "r", "nodes": nodes(2)})

    def register(address, seconds):
        server.api.RegisterNode(ring="r", node={"address": address}, ttl={"seconds": seconds})

    def jump(days):
        (tmp_path / "next").write_text(f"{days:+}d")
        (tmp_path / "next").replace(offset)
        server.api.AddNode(ring="r", node={"address": f"day:{days}"})
        stamped = server.api.ListChanges(name="r").changes[0].create_time.seconds
        assert round((stamped - time.time()) / 86400) == days

    register("long:1", 600)
    register("short:1", 3)
    jump(2)
    jump(-2)
    wait_until(lambda: server.lease_has_ended("r", "short:1"))
    assert not server.lease_has_ended("r", "long:1")
