"""ringd as a process: starting, stopping, being killed, and being monitored."""

import itertools
import random
import sqlite3
import threading
import time

import grpc

from harness.api import changes, refused
from harness.process import ROOT, run
from harness.ringd import failed_start, samples


class Writer(threading.Thread):
    """Adds nodes until a call fails."""

    names = (f"added-{i}" for i in itertools.count())

    def __init__(self, api):
        super().__init__()
        self.api = api
        self.acknowledged = set()
        self.start()

    def add(self, api):
        return api.AddNode(ring="r", node={"address": self.last}, request_id=self.last)

    def run(self):
        try:
            while True:
                self.last = next(Writer.names)
                self.add(self.api)
                self.acknowledged.add(self.last)
        except grpc.RpcError:
            pass


def added_nodes(server):
    return {node.address for node in server.api.GetRing(name="r").ring.nodes[5:]}


def test_sigkill_during_edits_loses_no_acknowledged_one(five):
    seeded = random.Random(1)
    expected = set()
    for _ in range(10):
        writer = Writer(five.api)
        time.sleep(seeded.uniform(0.05, 0.3))
        five.process.kill()
        writer.join()
        five.start()
        expected |= writer.acknowledged
        assert added_nodes(five) - {writer.last} == expected
        # Whether or not the last one got through, a retry makes it once.
        writer.add(five.api)
        expected.add(writer.last)
    assert len(expected) > 10
    assert five.version("r") == 1 + len(expected)


def test_sigterm_finishes_calls_and_ends_streams(five):
    events = changes(five.api.Watch(ring="r"))
    next(events)
    writer = Writer(five.api)
    next(events)
    assert five.process.stop() == 0
    writer.join()
    with refused("UNAVAILABLE", "stopping"):
        list(events)
    five.start()
    assert added_nodes(five) == writer.acknowledged


def test_a_second_server_is_refused(five, tmp_path):
    assert "in use by another ringd" in failed_start("--data", five.data)
    said = failed_start("--data", tmp_path / "other", "--listen", five.address)
    assert f"cannot listen on {five.address}" in said
    assert five.version("r") == 1


def test_a_later_format_is_refused_and_left_untouched(five):
    five.process.stop()
    database = sqlite3.connect(five.data / "ringd.db")
    database.execute("PRAGMA user_version = 99")
    database.close()
    before = (five.data / "ringd.db").read_bytes()
    assert "has format 99" in failed_start("--data", five.data)
    assert (five.data / "ringd.db").read_bytes() == before


def test_metrics_follow_the_conventions_and_name_no_key(five):
    five.ctl("node", "add", "r", "x:1", "--name", 'a "b" \\c')
    five.api.Lookup(ring="r", key=b"secret")
    five.ctl("lookup", "r", "secret")
    five.ctl("lookup", "secret", "k", status=1)
    page = five.get("/metrics")[1]
    run("promtool", "check", "metrics", input=page)
    assert "secret" not in page
    assert samples(page, "ringd_requests_total", method="Lookup", ring="r", status="OK") == [1]
    assert samples(page, "ringd_requests_total", status="NOT_FOUND") == [1]
    assert samples(page, "ringd_ring_version", ring="r") == [2]
    assert sum(samples(page, "ringd_node_share_ratio")) == 1
    manual = (ROOT / "docs/reference/metrics.md").read_text()
    for line in page.splitlines():
        assert not line.startswith("# TYPE") or f"`{line.split()[2]}`" in manual


def test_what_is_removed_leaves_no_series(five):
    five.ctl("node", "remove", "r", "n0")
    assert five.metric("ringd_node_weight", node="n0") is None
    five.ctl("delete", "r")
    assert 'ring="r"' not in five.get("/metrics")[1]


def test_probes(ringd):
    assert [ringd.get(path)[0] for path in ("/healthz", "/readyz", "/other")] == [200, 200, 404]
