"""Nodes that register themselves."""

from harness.api import refused
from harness.process import wait_until
from harness.ringd import nodes


def join(server, keep, address="pod.example:1"):
    process = keep(server.ctl_in_background("join", "r", address, "--name", "pod", "--ttl", "2s"))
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
