"""What ringd makes of the load that subscribers report."""

import contextlib
import os
import re
import time
from collections import Counter

import pytest

from harness.access import TOKENS, GuardedRingd
from harness.api import refused
from harness.caches import Redis
from harness.drivers import Driver
from harness.load import INTERVAL, Reporter, rates_of
from harness.process import wait_until
from harness.proxy import Proxy, RawClient, ring_of
from harness.relay import Relay
from harness.replicas import Replicas
from harness.ringd import Ringd, nodes

REPORTED = "ringd_node_reported_lookups_total"
KEYS = [f"user:{i}" for i in range(300)]


def hot(key, count):
    return {"name": key.encode(), "count": count, "samples": 10}


def reported(server, names, ring="r"):
    return {name: server.metric(REPORTED, ring=ring, node=name) for name in names}


def test_top_says_which_node_is_overloaded_by_which_key_and_service(five, keep):
    (owner,) = five.owners("r", ["cart:7"])
    even = {"nodes": [f"n{i}" for i in range(5)], "counts": [1000] * 5}
    for host in ("a", "b"):
        keep(Reporter(five.api, name=f"search@{host}:1")).report(**even)
    checkout = keep(Reporter(five.api, name="checkout@c:1"))
    checkout.report(nodes=[owner], counts=[10_000], hot_keys=[hot("cart:7", 10_000)])
    keep(Reporter(five.api, name="legacy@d:1", reports_load=False))
    keep(Reporter(five.api, name="viewer", reports_load=False, kind="KIND_OBSERVER"))

    stats = wait_until(lambda: (one := five.api.GetKeyStats(name="r")).silent_count and one)
    assert (stats.reporting_count, stats.silent_subscribers) == (3, ["legacy@d:1"])
    busiest = stats.nodes[0]
    assert (busiest.node, busiest.services[0].name) == (owner, "checkout")
    assert busiest.over_fair == pytest.approx(3, abs=0.01)
    shown = five.ctl("top", "r").stdout
    assert re.search(rf"\n{owner} .* 60.00% +3.00 .* checkout 83%, search 17%", shown)
    assert re.search(rf"\ncart:7 +{owner} .* 50.00% .* checkout\n", shown)
    assert "whose lookups are missing: legacy@d:1" in shown
    assert five.metric("ringd_ring_load_peak_over_fair_ratio") == pytest.approx(3, abs=0.01)
    assert "cart:7" not in five.get("/metrics")[1]
    assert five.metric("ringd_node_lookups_total") == 1


def test_rates_are_true_and_a_quiet_key_leaves_within_20_seconds(five, keep):
    reporter = keep(Reporter(five.api))
    reporter.keep_reporting(nodes=["n0"], counts=[600], hot_keys=[hot("once", 300)])
    reporter.await_reports(2)
    wait_until(lambda: five.api.GetKeyStats(name="r").hot_keys)
    reporter.load = {"nodes": ["n0"], "counts": [600]}
    wait_until(lambda: not five.api.GetKeyStats(name="r").hot_keys, timeout=20)
    assert rates_of(five, "r") == {"n0": pytest.approx(600 / INTERVAL, rel=0.25)}
    reporter.stop()


@pytest.mark.threaded
def test_the_cpp_client_and_the_proxy_count_exactly_unless_turned_off(ringd, keep):
    servers = [keep(Redis()) for _ in range(3)]
    ringd.apply(ring_of(servers), {"name": "local", "nodes": nodes(3)})
    off = {"env": {**os.environ, "RINGD_REPORT_LOAD": "0"}}
    for flags, options in [(["--no-load-reports"], {}), ([], off), (["--threads", 2], {})]:
        proxy = keep(Proxy(ringd.address, *flags, **options))
        for _ in range(2):
            with RawClient(proxy.address) as client:
                client.pipeline([("GET", key) for key in KEYS] + [("MGET", *KEYS), ("PING",)])
    for options in (off, {}):
        keep(Driver("cpp", ringd.address, "local", **options)).owners(KEYS)
    # The driver asks in three ways.
    for ring, times, silent in [("r", 4, 2), ("local", 3, 1)]:
        expected = Counter(ringd.owners(ring, KEYS) * times)
        wait_until(lambda: (ringd.metric(REPORTED, ring=ring) or 0) >= len(KEYS) * times)
        assert reported(ringd, expected, ring) == expected
        assert ringd.api.GetKeyStats(name=ring).silent_count == silent


def test_no_key_leaves_a_proxy_or_stays_on_the_server_under_no_key_stats(tmp_path, keep):
    ringd = keep(Ringd(tmp_path, "--no-key-stats"))
    ringd.apply(ring_of([keep(Redis())]))
    sent = bytearray()
    relay = keep(Relay(ringd.address, on_request=lambda data: sent.extend(data) or data))
    keep(RawClient(keep(Proxy(relay.address)).address)).pipeline([("GET", "secret:1")] * 500)
    careless = keep(Reporter(ringd.api))
    assert not careless.terms.keys
    careless.report(nodes=["n0"], counts=[9], hot_keys=[hot("k", 9)], classes=[hot("k", 9)])
    ringd.await_metric(REPORTED, 509)
    stats = ringd.api.GetKeyStats(name="r")
    assert b"secret" not in sent and not stats.hot_keys and not stats.classes


def test_a_proxy_serves_while_ringd_is_away_and_drops_what_it_counts(ringd, keep):
    ringd.apply(ring_of([keep(Redis())]))
    client = keep(RawClient(keep(Proxy(ringd.address)).address))
    ringd.stop()
    assert set(client.pipeline([("GET", "away:1")] * 1000)) == {b"$-1\r\n"}
    ringd.start()
    wait_until(lambda: any(one.HasField("report_time") for one in ringd.subscribers("r")))
    client.pipeline([("GET", "back:1")] * 10)
    ringd.await_metric(REPORTED, 10)
    assert ringd.metric(REPORTED) == 10


def test_a_report_has_limits_and_counts_only_for_its_own_ring(five, keep):
    five.apply({"name": "other", "nodes": nodes(1)})
    with refused("NOT_FOUND", "no such subscription"):
        five.api.ReportLoad(subscription_id="unknown")
    with refused("RESOURCE_EXHAUSTED", "256 KiB"):
        keep(Reporter(five.api)).report(nodes=["n" * 300_000], counts=[1])
    with refused("INVALID_ARGUMENT", "one count"):
        keep(Reporter(five.api)).report(nodes=["n0"], counts=[1 << 63])
    hasty = keep(Reporter(five.api))
    with refused("RESOURCE_EXHAUSTED", "once in 500ms"):
        for _ in range(100):
            hasty.report()
    time.sleep(INTERVAL)
    loads = [{"ring": ring, "nodes": ["n0", "n9"], "counts": [3, 4]} for ring in ("r", "other")]
    five.api.ReportLoad(subscription_id=hasty.id, rings=loads)
    five.await_metric(REPORTED, 3)
    assert five.metric(REPORTED) == 3


def test_a_service_is_only_text_in_metrics_and_on_a_terminal(five, keep):
    keep(Reporter(five.api, name='a"}\\@host')).report(
        nodes=["n0"], counts=[50], hot_keys=[hot("\x1b[2Jkey\n", 50)], classes=[hot("c\n", 50)]
    )
    five.await_metric(REPORTED, 50)
    shown = five.ctl("top", "r").stdout
    assert "2Jkey" in shown and "\x1b" not in shown
    assert re.search(
        r'^ringd_service_load_per_second{.*service="a\\"}', five.get("/metrics")[1], re.M
    )


def test_a_reader_may_report_but_not_see_keys(tmp_path, keep):
    ringd = keep(GuardedRingd(tmp_path, tls=False))
    ringd.apply({"name": "r", "nodes": nodes(2)})
    reader = ringd.connect(TOKENS["reader"])
    keep(Reporter(reader)).report(nodes=["n0"], counts=[5], hot_keys=[hot("private", 5)])
    assert wait_until(lambda: ringd.api.GetKeyStats(name="r").hot_keys)[0].key == b"private"
    with refused("PERMISSION_DENIED"):
        reader.GetKeyStats(name="r")
    with refused("UNAUTHENTICATED"):
        ringd.connect().ReportLoad(subscription_id="any")


def test_any_replica_has_the_whole_fleets_load_and_names_one_that_is_missing(tmp_path, keep):
    replicas = keep(Replicas(tmp_path))
    for number, server in enumerate(replicas.all):
        reporter = keep(Reporter(server.api, name=f"s{number}@host"))
        reporter.keep_reporting()
        keep(Reporter(server.api)).report(nodes=[f"n{number}"], counts=[100 + number])
    replicas.all[0].owners("r", KEYS)
    for server in replicas.all:
        server.await_metric(REPORTED, 303)
        assert reported(server, ["n0", "n1", "n2"]) == {"n0": 100, "n1": 101, "n2": 102}
        wait_until(lambda: sum(server.api.GetKeyStats(name="r").node_lookups.values()) == 603)
        assert server.api.GetKeyStats(name="r").reporting_count >= 3
    leader = replicas.leader()
    frozen = replicas.followers()[0].process
    frozen.freeze()
    keep(contextlib.ExitStack()).callback(frozen.thaw)
    wait_until(lambda: "no load has come from ringd replica" in leader.ctl("top", "r").stdout)


def test_a_router_counts_only_the_lookups_that_came_through_it(five):
    five.apply(routers=[{"name": "app", "routes": [{"prefix": "cart:", "ring": "r"}]}])
    five.api.BatchLookup(ring="r", keys=[b"direct:1"] * 900)
    five.api.BatchLookup(ring="app", keys=[b"cart:1"] * 100, replicas=2)
    (owner,) = five.owners("r", ["cart:1"], "--at", 1)
    routed, whole = (five.api.GetKeyStats(name=name, only_routed=True) for name in ("app", "r"))
    assert routed.node_lookups == {owner: 100} and sum(whole.node_lookups.values()) == 1000
    assert [hot.key for hot in routed.hot_keys] == [b"cart:1"]
    assert [(one.name, one.lookups) for one in routed.classes] == [("cart:", 100)]
