"""Subscriptions."""

import json

import pytest

from harness.api import Api, changes, refused
from harness.process import wait_until
from harness.ringd import Ringd, nodes


def test_a_snapshot_and_then_one_update_for_each_version(five):
    events = changes(five.api.Watch(ring="r", moved_ranges=True))
    assert len(next(events).snapshot.table.nodes) == 5
    five.ctl("node", "remove", "r", "n2", "--reason", "retired")
    five.ctl("node", "add", "r", "x:1")
    update = next(events).update
    assert (update.change.position.version, update.change.reason) == (2, "retired")
    assert update.delta.removed_nodes == ["n2"]
    ranges = update.moved_ranges
    assert {ranges.nodes[number - 1] for number in getattr(ranges, "from")} == {"n2"}
    covered = sum(last - first + 1 for first, last in zip(ranges.first, ranges.last))
    assert covered / 2**32 == update.change.moved_share
    assert next(events).update.change.position.version == 3


def test_resuming_gives_a_delta_only_from_exactly_there(five):
    resume = [{"position": five.api.GetRing(name="r").position}]

    def first_event():
        return next(changes(five.api.Watch(ring="r", resume=resume))).WhichOneof("kind")

    five.ctl("node", "remove", "r", "n0")
    assert first_event() == "update"
    five.restart()
    assert first_event() == "snapshot"
    five.ctl("delete", "r")
    five.apply({"name": "r", "nodes": nodes(5)})
    assert first_event() == "snapshot"


def test_a_quiet_ring_sends_heartbeats(five):
    stream = five.api.Watch(ring="r", heartbeat_interval={"nanos": 100_000_000})
    kinds = [next(stream) for _ in range(4)]
    assert [event.WhichOneof("kind") for event in kinds] == ["snapshot"] + ["heartbeat"] * 3
    assert kinds[-1].heartbeat.store_confirm_time.seconds > 0


@pytest.mark.threaded
def test_a_large_table_comes_in_chunks(ringd):
    listed = [dict(node, zone="z" * 500) for node in nodes(5000, weight=1_000_000)]
    ringd.apply({"name": "r", "nodes": listed})
    table = next(changes(ringd.api.Watch(ring="r"))).snapshot.table
    assert table.ByteSize() > 4 << 20
    assert len(table.layout.owners) == 2 << 20


def test_a_stream_ends_when_its_ring_goes(five):
    events = changes(five.api.Watch(ring="r"))
    next(events)
    five.ctl("delete", "r")
    with refused("NOT_FOUND"):
        next(events)


@pytest.mark.unsanitized
def test_a_subscriber_that_stops_reading_holds_up_nobody_and_costs_nothing(tmp_path, keep):
    # Or else malloc keeps up to 20 MB that edits have freed, with or without a subscriber.
    ringd = keep(Ringd(tmp_path / "data", under=["env", "MALLOC_MMAP_THRESHOLD_=65536"]))
    ringd.apply({"name": "r", "nodes": [*nodes(2, weight=1000), {"address": "light:1"}]})
    stalled = Api(ringd.address, [("grpc.http2.bdp_probe", 0)]).Watch(ring="r", timeout=600)
    next(stalled)
    eager = changes(ringd.api.Watch(ring="r", timeout=600))
    next(eager)

    def churn(edits):
        sent = 0
        for i in range(edits):
            weight = 1000 if i % 2 else 100
            result = ringd.api.UpdateNode(ring="r", node={"name": "n0", "weight": weight})
            event = next(eager)
            assert event.update.change.position == result.position
            sent += event.ByteSize()
        return sent / 1e6

    churn(40)
    settled = ringd.process.resident_mb()
    sent_mb = churn(200)
    assert sent_mb > 40
    assert ringd.process.resident_mb() - settled < sent_mb / 8

    for event in changes(stalled):
        if event.HasField("snapshot"):
            assert event.snapshot.change.position.version == 241
            break
    ringd.stop()


def test_ringctl_watch_carries_on_across_a_restart(five, keep):
    watch = keep(five.ctl_in_background("--json", "watch", "r"))
    watch.wait_for(lambda: watch.stdout)
    five.restart()
    wait_until(lambda: five.metric("ringd_subscribers") == 1)
    five.ctl("node", "remove", "r", "n0")
    watch.wait_for(lambda: watch.stdout.count("\n") == 2)
    events = [json.loads(line) for line in watch.stdout.splitlines()]
    assert [(e["kind"], e["nodeCount"]) for e in events] == [("snapshot", 5), ("update", 4)]
