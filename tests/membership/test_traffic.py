"""Which keys are asked for, and who is listening."""

import re

import pytest

from harness.api import changes
from harness.process import wait_until
from harness.ringd import Ringd, nodes, samples


def test_top_names_the_key_with_a_third_of_the_traffic(five):
    five.owners("r", ["user:celebrity" if i % 3 == 0 else f"page:{i}" for i in range(300_000)])
    shown = five.ctl("top", "r").stdout
    assert re.search(r"page +200,000 +66.67%", shown)
    assert re.search(rf"user:celebrity +{five.owners('r', ['user:celebrity'])[0]} ", shown)
    (hot,) = five.api.GetKeyStats(name="r").hot_keys
    assert hot.share == pytest.approx(1 / 3, abs=0.06)
    assert "celebrity" not in five.get("/metrics")[1]


def test_classes_are_prefixes_or_first_words_and_are_bounded(five):
    routes = [{"prefix": "img/", "ring": "r"}, {"prefix": "", "ring": "r"}]
    five.apply(routers=[{"name": "app", "routes": routes}])
    five.owners("app", ["img/a:b", "img/c", "user:1", "plain"])
    five.api.Lookup(ring="r", key=b'"\xff\n:')
    counts = {c.name: c.lookups for c in five.api.GetKeyStats(name="app").classes}
    assert counts == {"img/": 2, "user": 1, "other": 1, '"\\xff\\x0a': 1}
    five.owners("r", [f"{i}:x" for i in range(1000)])
    series = samples(five.get("/metrics")[1], "ringd_key_class_lookups_total")
    assert (len(series), sum(series)) == (257, 1005)


def test_key_statistics_can_be_turned_off(tmp_path, keep):
    ringd = keep(Ringd(tmp_path, "--no-key-stats"))
    ringd.apply({"name": "r", "nodes": nodes(1)})
    ringd.owners("r", ["user:1"] * 100)
    stats = ringd.api.GetKeyStats(name="r")
    assert not stats.classes and not stats.hot_keys


def test_wait_returns_when_all_have_a_change_or_names_those_that_do_not(five, keep):
    quick, slow = (
        keep(five.ctl_in_background("watch", "r", "--name", n)) for n in ("quick", "slow")
    )
    silent = changes(five.api.Watch(ring="r", subscriber="silent"))
    next(silent)
    wait_until(lambda: quick.stdout and slow.stdout)
    five.ctl("node", "drain", "r", "n0", "--wait")
    assert "drain node" in quick.stdout and "drain node" in slow.stdout

    slow.freeze()
    done = five.ctl("node", "drain", "r", "n1", "--wait", "--timeout", "2s", status=1)
    assert re.search(r'not been applied by "slow" at 127.0.0.1:\d+$', done.stderr)
    listed = five.ctl_json("clients", "r")["subscribers"]
    assert {s["name"]: s["lag"] for s in listed} == {"quick": "0", "slow": "1", "silent": "0"}
    assert re.search(r"silent .* 3 +0  \(sent, not confirmed\)", five.ctl("clients", "r").stdout)
    assert five.metric("ringd_subscriber_lag_versions", ring="r") == 1
    slow.thaw()
    assert "unchanged" in five.ctl("node", "drain", "r", "n1", "--wait").stdout
    assert five.metric("ringd_subscriber_lag_versions", ring="r") == 0
