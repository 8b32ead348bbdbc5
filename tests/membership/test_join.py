"""Nodes that register themselves."""

import signal

import pytest

from harness.api import refused
from harness.caches import Redis
from harness.process import wait_until
from harness.ringd import nodes


def join(server, keep, address="pod.example:1", flags=("--ttl", "2s")):
    process = keep(server.ctl_in_background("join", "r", address, "--name", "pod", *flags))
    process.wait_for(lambda: "now at version" in process.stdout)
    return process


def test_a_pod_that_restarts_gets_its_arcs_back(five, keep, keys):
    etag = five.api.GetRing(name="r").etag
    first = join(five, keep)
    before = five.owners("r", keys)
    assert "pod" in before
    assert five.api.GetRing(name="r").etag == etag
    assert "unchanged" in five.apply({"name": "r", "nodes": nodes(5)}).stdout
    five.await_metric("ringd_requests_total", 6, method="RenewLease")
    assert five.version("r") == 2

    first.kill()
    wait_until(lambda: five.lease_has_ended("r", "pod"))
    assert "pod" not in five.owners("r", keys)
    join(five, keep, "moved.example:1")
    assert five.owners("r", keys) == before


def test_a_stopped_pod_is_down_at_once_and_later_leaves_no_trace(ringd, keep):
    ringd.apply({"name": "r", "remove_after": "2s", "nodes": nodes(1)})
    assert join(ringd, keep).stop() == 0
    assert ringd.lease_has_ended("r", "pod")
    wait_until(lambda: ringd.status_of("r", "pod") is None)
    assert 'node="pod"' not in ringd.get("/metrics")[1]
    assert ringd.metric("ringd_membership_changes_total", cause="lease") == 3


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT, signal.SIGHUP])
def test_a_restart_that_keeps_the_lease_keeps_the_values(ringd, keep, keys, stop):
    redis, other = keep(Redis()), keep(Redis())
    ring = {"name": "r", "rejoin": "flush", "health": {"check": "redis"}}
    ringd.apply({**ring, "nodes": [{"address": other.address}]})
    flags = ("--ttl", "60s", "--keep-lease")
    first = join(ringd, keep, redis.address, flags)

    def own_keys():
        return [key for key, owner in zip(keys, ringd.owners("r", keys)) if owner == "pod"]

    key = wait_until(own_keys)[0]
    redis.command("SET", key, "kept")
    first.popen.send_signal(stop)
    assert first.popen.wait(30) == 0
    assert not ringd.lease_has_ended("r", "pod")
    join(ringd, keep, redis.address, flags)
    # A node that owed a flush would have no keys until it had been emptied.
    assert key in own_keys()
    assert redis.command("GET", key) == b"kept"


def test_a_kept_lease_still_runs_out(five, keep):
    assert join(five, keep, flags=("--ttl", "2s", "--keep-lease")).stop() == 0
    wait_until(lambda: five.lease_has_ended("r", "pod"))


def test_a_lease_outlives_a_long_stop_of_ringd(five, keep):
    pod = join(five, keep)
    five.stop()
    pod.wait_for(lambda: "cannot renew" in pod.stderr)
    five.start()
    five.await_metric("ringd_requests_total", 6, method="RenewLease")
    assert five.version("r") == 2


def test_a_holder_that_was_frozen_registers_again(five, keep):
    pod = join(five, keep)
    pod.freeze()
    wait_until(lambda: five.lease_has_ended("r", "pod"))
    pod.thaw()
    wait_until(lambda: not five.lease_has_ended("r", "pod"))


@pytest.mark.parametrize("is_lost", [False, True])
def test_holders_carry_on_after_a_restore(five, keep, tmp_path, is_lost):
    join(five, keep).stop()
    pod = join(five, keep)
    five.ctl("backup", tmp_path / "backup")
    pod.kill()
    pod = join(five, keep)
    if is_lost:
        pod.freeze()
        five.ctl("delete", "r")
    five.ctl("restore", tmp_path / "backup")
    pod.thaw()
    renewed = five.metric("ringd_requests_total", method="RenewLease", status="OK") or 0
    five.await_metric("ringd_requests_total", renewed + 6, method="RenewLease", status="OK")
    assert pod.is_running(), pod.stderr
    assert not five.lease_has_ended("r", "pod")


def test_the_later_of_two_holders_keeps_the_name(five, keep):
    first = join(five, keep)
    join(five, keep, "later.example:1")
    assert first.popen.wait(30) == 1
    assert "another holder" in first.stderr
    assert not five.lease_has_ended("r", "pod")


def test_the_api_refuses_what_it_must_and_repeats_a_retry(five):
    with refused("ALREADY_EXISTS", "an operator added"):
        five.api.RegisterNode(ring="r", node={"name": "n0", "address": "x:1"})
    with refused("INVALID_ARGUMENT", "ttl"):
        five.api.RegisterNode(ring="r", node={"address": "x:1"}, ttl={"nanos": 5})
    with refused("NOT_FOUND", "holds no lease"):
        five.api.RenewLease(ring="r", node="n0")
    request = {"ring": "r", "node": {"address": "x:1"}, "request_id": "once"}
    lease = five.api.RegisterNode(**request).lease
    assert five.api.RegisterNode(**request).lease == lease
    five.api.RenewLease(ring="r", node="x:1", lease_id=lease.id)
