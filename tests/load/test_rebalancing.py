"""Rebalancing on a real server. A round takes seconds, so a test may run rings side by side."""

import json
import random
import threading

import pytest

from harness.access import TOKENS, GuardedRingd
from harness.handover import KEYS, Fleet
from harness.load import Reporter, sampled, steps_of, zipf_keys
from harness.process import wait_until
from harness.proxy import RawClient
from harness.replicas import Replicas
from harness.ringd import nodes, ringctl

FAST = {"every": "2s"}
# So many reports take three rounds.
THREE_ROUNDS = 11


def ring(name="r", **fields):
    return {"name": name, "nodes": nodes(4), "rebalance": FAST, **fields}


def keys_on(ringd, name, node="n0", count=16):
    return [key for key, owner in zip(KEYS, ringd.owners(name, KEYS)) if owner == node][:count]


def warnings_of(ringd, name):
    return "\n".join(ringd.api.GetKeyStats(name=name).warnings)


def test_it_spreads_hot_keys_rests_outlasts_a_restart_and_can_be_rolled_back(ringd, keys):
    ringd.apply(ring())
    hot, before = keys_on(ringd, "r"), ringd.owners("r", keys)
    with Reporter(ringd.api).keep_reporting(**sampled(hot)) as reporter:
        wait_until(lambda: ringd.version("r") > 1)
        reporter.await_reports(THREE_ROUNDS)
    (step,) = steps_of(ringd, "r")
    assert "to take the busiest node from 1.8" in ringd.ctl("history", "r").stdout, step
    owners = ringd.owners("r", hot)
    assert [owners.count(f"n{i}") for i in range(4)] == [4] * 4
    after = ringd.owners("r", keys)
    assert sum(one != other for one, other in zip(before, after)) < len(keys) / 50

    ringd.restart()
    assert "unchanged" in ringd.apply(ring()).stdout
    assert ringd.owners("r", hot) == owners
    ringd.ctl("rollback", "r", 1)
    assert ringd.owners("r", hot + keys) == ["n0"] * len(hot) + before


def test_it_holds_still_for_a_burst_a_failing_node_missing_reports_and_readers(tmp_path, keep):
    ringd = keep(GuardedRingd(tmp_path, tls=False))
    still = ["burst", "failing", "silent", "stopped", "readers", "strangers"]
    ringd.apply(*(ring(name) for name in ["r", *still]))
    # With tokens, the lookups that the server answers do not steer either.
    skewed = sampled(keys_on(ringd, "r"))
    member, reader = (ringd.connect(TOKENS[role]) for role in ("member", "reader"))
    ringd.ctl("node", "down", "failing", "n3")
    for _ in range(2):
        keep(Reporter(ringd.api, "silent", reports_load=False))
    keep(Reporter(ringd.api, "stopped")).report()
    burst = keep(Reporter(ringd.api, "burst")).keep_reporting(**sampled([]))
    sources = {"r": member, "readers": reader, "strangers": member}
    reporters = {
        name: keep(Reporter(sources.get(name, ringd.api), name)).keep_reporting(**sampled([]))
        for name in ["r", *still[1:]]
    }
    wait_until(lambda: "the reports of 1 subscriber have stopped" in warnings_of(ringd, "stopped"))

    for reporter in (burst, *reporters.values()):
        reporter.load = skewed
    burst.await_reports(2)
    burst.load = sampled([])
    wait_until(lambda: steps_of(ringd, "r"))
    burst.await_reports(THREE_ROUNDS // 2)
    assert [name for name in still if steps_of(ringd, name)] == []
    assert 'node "n3" is not live' in warnings_of(ringd, "failing")
    assert "only 1 of its 3 subscribers" in warnings_of(ringd, "silent")
    assert "as members or admins" in warnings_of(ringd, "readers")
    assert not warnings_of(ringd, "burst")

    ringd.ctl("node", "up", "failing", "n3")
    wait_until(lambda: steps_of(ringd, "failing"))
    for reporter in (burst, *reporters.values()):
        reporter.stop()


def test_the_leader_acts_on_what_is_reported_to_another_replica(tmp_path, keep):
    replicas = keep(Replicas(tmp_path))
    follower = replicas.followers()[0]
    follower.apply(ring("levelled"))
    replicas.agree("levelled")
    hot = keys_on(follower, "levelled")
    keep(Reporter(follower.api, "levelled")).keep_reporting(**sampled(hot))
    wait_until(lambda: steps_of(follower, "levelled"))
    replicas.agree("levelled")
    assert all(len(set(server.owners("levelled", hot))) == 4 for server in replicas.all)


def test_under_real_traffic_with_handover_no_count_is_lost(ringd, keep):
    fleet = keep(Fleet(ringd, rebalance=FAST))
    hot = fleet.keys_of("n0")[:12]
    counts, failures, stop = dict.fromkeys(KEYS, 0), [], threading.Event()
    cached = fleet.start_proxy("--hot-cache", "1s")

    def use(proxy, keys):
        with RawClient(proxy.address) as client:
            while not stop.wait(0.005):
                for key in random.choices(keys, k=5):
                    counts[key] += 1
                    replies = client.pipeline([("INCR", key), ("GET", key)])
                    if replies[0] != b":%d\r\n" % counts[key] or replies[0][1:] not in replies[1]:
                        failures.append((key, counts[key], replies))

    cold = [key for key in KEYS if key not in hot]
    jobs = [(fleet.proxy, hot[:6] * 30 + cold[::2]), (cached, hot[6:] * 30 + cold[1::2])]
    threads = [threading.Thread(target=use, args=job) for job in jobs]
    for thread in threads:
        thread.start()
    try:
        wait_until(lambda: steps_of(ringd, "r"), timeout=60)
        assert fleet.await_end() == "done"
        assert all(thread.is_alive() for thread in threads)
    finally:
        stop.set()
        for thread in threads:
            thread.join()
    assert len(set(ringd.owners("r", hot))) > 1
    assert not failures
    assert [int(value or 0) for value in fleet.read()] == list(counts.values())


def test_without_handover_check_and_apply_warn_of_old_values(ringd, tmp_path):
    path = tmp_path / "rings.json"
    path.write_text(json.dumps({"rings": [ring()]}))
    for done in (ringctl("check", path), ringd.ctl("apply", path)):
        assert "one that comes back finds old values" in done.stderr
    assert "rebalance:" in ringd.ctl("export", "r").stdout
    path.write_text(json.dumps({"rings": [ring(handover={"by": "redis"})]}))
    assert "old values" not in ringctl("check", path).stderr


@pytest.mark.parametrize(
    "fields, cause",
    [
        ({"profile": "libketama"}, "migrate"),
        ({"rebalance": {"every": "soon"}}, "soon"),
        ({"rebalance": {"tolerance": 0}}, "tolerance"),
        ({"rebalance": {"max_move": 2}}, "max_move"),
        ({"rebalance": {"evry": "1m"}}, "evry"),
    ],
)
def test_a_wrong_setting_is_refused_with_its_cause(fields, cause):
    file = json.dumps({"rings": [ring(**fields)]})
    assert cause in ringctl("check", "-", input=file, status=1).stderr


def test_analyze_replays_keys_offline(tmp_path):
    rings, keys = tmp_path / "rings.json", tmp_path / "keys"
    rings.write_text(json.dumps({"rings": [{"name": "r", "nodes": nodes(20)}]}))
    keys.write_text("\n".join(zipf_keys(0.9, 400_000, universe=200_000)))
    words = ("analyze", rings, "--keys", keys, "--rebalance", "--rounds", 8)
    replay = json.loads(ringctl("--json", *words).stdout)["rebalance"]
    assert replay["rounds"][0]["today"] == replay["rounds"][0]["rebalanced"]
    assert replay["today"] > 1.4 and replay["rebalanced"] < 1.15 and replay["movedShare"] < 0.05
    assert f"{replay['rebalanced']:.2f} rebalanced" in ringctl(*words).stdout

    keys.write_text("\n".join(zipf_keys(1.5, 50_000, universe=1000)))
    assert "only `ringproxy --hot-cache` can lower" in ringctl(*words).stdout
    keys.write_text("a\nb\n")
    assert "2 keys cannot be cut into 8 rounds" in ringctl(*words, status=1).stderr
    assert "needs --keys" in ringctl("analyze", rings, "--rebalance", status=2).stderr
