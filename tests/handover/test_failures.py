"""A handover while ringd, a proxy or a node fails."""

import pytest

from harness.caches import Redis
from harness.handover import DURABLE, KEYS, PHASES, Fleet, value_of
from harness.memcached import TextClient
from harness.process import BIN, Process, wait_until
from harness.proxy import Proxy, RawClient
from harness.relay import Relay
from harness.replicas import Replicas

HEALTH = {"check": "redis", "interval": "200ms", "fall": 5, "rise": 1}


def await_state(fleet, node, **expected):
    def is_so():
        status = fleet.ringd.status_of("r", node)
        return all(getattr(status, field) == value for field, value in expected.items())

    wait_until(is_so)


def await_proxy(fleet):
    """Until it has the present version, and no key is held."""
    wait_until(lambda: not fleet.status().fence.pending)
    version = fleet.ringd.version("r")
    wait_until(lambda: fleet.proxy.metric("ringproxy_ring_version") >= version)


def is_error(value):
    return isinstance(value, bytes) and value.startswith(b"-ERR")


@pytest.mark.parametrize("victim", ["ringd", "proxy", "source", "target"])
@pytest.mark.parametrize("phase", PHASES)
def test_it_resumes_after_a_kill(fleet_of, ringd, keep, phase, victim):
    fleet = fleet_of(gated=True, server_flags=DURABLE)
    other = fleet.start_proxy()
    with fleet.stopped_in(phase):
        if victim == "ringd":
            ringd.process.kill()
            ringd.start()
        elif victim == "proxy":
            fleet.proxy.kill()
            other = fleet.start_proxy()
        else:
            server = fleet.servers[0 if victim == "source" else 3]
            server.kill()
            server.start()
    assert fleet.await_end() == "done"
    client = keep(RawClient(other.address))
    wait_until(lambda: set(fleet.read(client=client)) == {"1"})
    assert len(fleet.keys_of("n3")) > 60 and fleet.misplaced() == []


@pytest.mark.parametrize("phase", PHASES)
def test_another_leader_carries_it_on(tmp_path, keep, phase):
    replicas = keep(Replicas(tmp_path))
    leader, witness = replicas.leader(), replicas.followers()[0]
    witness.ctl("delete", "r")
    fleet = keep(Fleet(witness, gated=True))
    fleet.write(1)
    with fleet.stopped_in(phase):
        leader.process.kill()
    assert "handed over" in witness.ctl("handover", "wait", "r").stdout
    assert set(fleet.read()) == {"1"} and fleet.misplaced() == []


def test_with_ringd_dead_in_holding_only_the_moving_keys_fail(fleet_of, ringd, keep, tmp_path):
    fleet = fleet_of(gated=True)
    flags = ("--timeout", "1s", "--cache-file", tmp_path / "cache")
    proxy = fleet.start_proxy(*flags)
    with fleet.stopped_in("holding"):
        wait_until(lambda: proxy.metric("ringproxy_ring_version") == 3)
        ringd.process.kill()
    during = fleet.read(client=keep(RawClient(proxy.address)))
    # A proxy that starts from its cache file must hold them too.
    proxy.stop()
    client = keep(RawClient(fleet.start_proxy(*flags).address))
    assert fleet.read(client=client) == during

    ringd.start()
    assert fleet.await_end() == "done"
    failed = [key for key, value in zip(KEYS, during) if value != "1"]
    assert failed == fleet.keys_of("n3")
    assert b"is in a handover, and ringd has not yet switched" in during[KEYS.index(failed[0])]
    wait_until(lambda: set(fleet.read(client=client)) == {"1"})


def test_a_proxy_that_is_cut_off_cannot_write_to_a_source(fleet, ringd, keep):
    link = keep(Relay(ringd.address))
    late = keep(RawClient(keep(Proxy(link.address)).address))
    assert set(fleet.read(client=late)) == {"1"}
    link.cut()
    fleet.grow()
    assert fleet.await_end() == "done"
    moved = fleet.keys_of("n3")
    assert all(b"ringproxy is fenced" in late("SET", key, "lost") for key in moved)
    link.mend()
    wait_until(lambda: set(fleet.read(client=late)) == {"1"})


def test_a_proxy_that_misses_the_end_revives_nothing(slow, ringd, keep):
    link = keep(Relay(ringd.address))
    late = keep(Proxy(link.address))
    slow.grow()
    slow.await_switch()
    wait_until(lambda: late.metric("ringproxy_ring_version") == ringd.version("r"))
    link.cut()
    slow.set_rate(0)
    slow.await_end()
    moved = slow.keys_of("n3")
    # As if the sources had yet to be swept.
    for server in slow.servers[:3]:
        server.pipeline([("SET", key, "frozen") for key in moved])
    slow.client("DEL", *moved)
    assert set(slow.read(moved, keep(RawClient(late.address)))) == {None}


def test_a_late_clearing_from_a_dead_leader_deletes_nothing(fleet_of, ringd):
    fleet = fleet_of(gated=True)
    fleet.servers[1].pipeline([("SET", key, "old") for key in fleet.keys_of("n0")[:3]])
    is_deleting = []

    def holds_the_first_deletion(data):
        is_deleting.append(b"UNLINK" in data and b"session:" in data)
        return is_deleting[-1] and is_deleting.count(True) == 1

    fleet.gate.close_on(holds_the_first_deletion)
    ringd.ctl("node", "remove", "r", "n0", "n2")
    assert fleet.gate.is_reached.wait(30)
    ringd.process.kill()
    ringd.start()
    assert fleet.await_end() == "done"
    scripts = fleet.servers[1].calls("eval")
    fleet.gate.open()
    wait_until(lambda: fleet.servers[1].calls("eval") > scripts)
    assert set(fleet.read()) == {"1"}


@pytest.mark.parametrize("is_leaving", [False, True])
def test_a_source_that_is_down_under_next_gives_misses_for_good(fleet_of, ringd, is_leaving):
    fleet = fleet_of(handover={"rate": 1}, health=HEALTH, server_flags=DURABLE)
    had = fleet.keys_of("n0")
    ringd.ctl("node", "remove", "r", "n0") if is_leaving else fleet.grow()
    fleet.await_switch()
    moving = sorted(set(had) - set(fleet.keys_of("n0")))
    settled, unsettled = moving[:5], moving[5:]
    assert set(fleet.read(settled)) == {"1"}
    fleet.servers[0].kill()
    wait_until(lambda: list(fleet.status().handover.lost_sources) == ["n0"])
    await_proxy(fleet)
    during = fleet.read(unsettled)
    assert set(during) <= {"1", None} and during.count(None) > len(during) / 2

    fleet.servers[0].start()
    fleet.set_rate(0)
    wait_until(
        lambda: ringd.is_settled("r") and ringd.metric("ringd_ring_nodes", state="down") == 0
    )
    await_proxy(fleet)
    assert fleet.read(unsettled) == during and set(fleet.read(settled)) == {"1"}
    assert set(fleet.read(sorted(set(KEYS) - set(had)))) == {"1"}


def test_a_source_that_was_never_swept_can_return(fleet_of, ringd):
    fleet = fleet_of(handover={"rate": 1}, health=HEALTH, server_flags=DURABLE)
    ringd.ctl("node", "set", "r", "n1", "--weight", 10)
    fleet.await_switch()
    ringd.ctl("node", "down", "r", "n0")
    fleet.set_rate(0)
    wait_until(lambda: ringd.is_settled("r"))
    ringd.ctl("node", "up", "r", "n0")
    wait_until(lambda: ringd.is_settled("r"))
    assert fleet.keys_of("n0") and not fleet.misplaced()


def test_a_source_that_is_down_under_none_gives_errors_until_it_returns(fleet_of):
    fleet = fleet_of(handover={"rate": 1}, health=HEALTH, failover="none", server_flags=DURABLE)
    had = fleet.keys_of("n0")
    fleet.grow()
    fleet.await_switch()
    moving = fleet.keys_of("n3", had)
    fleet.servers[0].kill()
    await_state(fleet, "n0", check_failed=True)
    assert all(b"its value cannot follow" in value for value in fleet.read(moving))
    fleet.set_rate(0)
    fleet.await_stall(fleet.addresses[0])
    fleet.servers[0].start()
    assert fleet.await_end() == "done"
    wait_until(lambda: set(fleet.read()) == {"1"})


def test_a_target_that_is_down_never_falls_back_to_a_frozen_copy(fleet_of, ringd):
    fleet = fleet_of(handover={"rate": 1}, health=HEALTH, server_flags=DURABLE)
    fleet.grow()
    fleet.await_switch()
    moving = fleet.keys_of("n3")
    fleet.write(2, moving[::2])
    fleet.servers[3].kill()
    await_state(fleet, "n3", check_failed=True, holds_keys=True)
    await_proxy(fleet)
    fleet.set_rate(0)
    assert all(is_error(value) for value in fleet.read(moving))
    assert set(ringd.owners("r", moving)) == {"-"}
    assert "`ringctl handover cancel r --force`" in fleet.await_stall('node "n3" is down')
    assert ringd.metric("ringd_stalled_work", work="handover") == 1
    assert sum(len(server.keys()) for server in fleet.servers[:3]) == len(KEYS)

    fleet.servers[3].start()
    assert fleet.await_end() == "done"
    await_proxy(fleet)
    assert set(fleet.read(moving[::2])) == {"2"} and set(fleet.read(moving[1::2])) == {"1"}


@pytest.mark.parametrize("by, flush", [("redis", "FLUSHALL"), ("memcached", "flush_all")])
@pytest.mark.parametrize("is_target", [False, True])
def test_a_flush_fails_while_a_node_would_return_with_its_values(fleet_of, by, flush, is_target):
    fleet = fleet_of(by=by, handover={"rate": 1}, failover="next" if is_target else "none")
    if is_target:
        fleet.grow()
        fleet.await_switch()
    fleet.ringd.ctl("node", "down", "r", "n3" if is_target else "n0")
    address = fleet.start_proxy("--allow-flush").address
    client = fleet.enter_context(RawClient(address) if by == "redis" else TextClient(address))
    assert b"is down, and would return with its values" in client(flush)
    assert set(fleet.read(fleet.keys_of("n1"))) == {"1"}


def test_abandoning_a_dead_target_fails_it_over_with_no_old_value(fleet_of, ringd):
    fleet = fleet_of(handover={"rate": 1}, health=HEALTH)
    fleet.grow()
    fleet.await_switch()
    moving = fleet.keys_of("n3")
    fleet.write(2, moving)
    fleet.servers[3].kill()
    await_state(fleet, "n3", holds_keys=True)
    assert (
        "is in the middle of a handover" in ringd.ctl("node", "remove", "r", "n3", status=1).stderr
    )
    ringd.ctl("handover", "cancel", "r", "--force", "--wait")
    await_state(fleet, "n3", check_failed=True, holds_keys=False)
    await_proxy(fleet)
    assert set(fleet.read(moving)) == {None}
    assert set(fleet.read(sorted(set(KEYS) - set(moving)))) == {"1"}


def test_a_target_that_has_lost_its_settled_set_stops_it_but_the_others_get_theirs(slow, ringd):
    had = slow.keys_of("n0")
    ringd.ctl("node", "remove", "r", "n0")
    slow.await_switch()
    to_n1, to_n2 = slow.keys_of("n1", had), slow.keys_of("n2", had)
    slow.client("DEL", *to_n1[:20])
    slow.servers[1].command("DEL", "__ringd__:settled:r")
    slow.set_rate(0)
    assert "`ringctl handover cancel r --force`" in slow.await_stall("has lost its settled set")
    fresh = slow.enter_context(RawClient(slow.start_proxy().address))
    assert set(slow.read(to_n1[:20], fresh)) == {None}
    assert len(slow.servers[0].keys()) == len(had) and slow.phase() == "moving"
    # The stall shows before the others have theirs, and a forced cancel deletes what has not moved.
    wait_until(lambda: slow.servers[2].command("EXISTS", *to_n2) == len(to_n2))

    ringd.ctl("handover", "cancel", "r", "--force", "--wait")
    assert set(slow.read(to_n1[:20])) == {None} and set(slow.read(to_n2)) == {"1"}
    assert slow.servers[0].keys() == set()


def test_a_dead_target_shows_at_once_though_the_others_are_far_from_done(fleet_of, ringd):
    fleet = fleet_of(handover={"rate": 2})
    ringd.ctl("node", "remove", "r", "n0")
    fleet.await_switch()
    fleet.servers[1].kill()
    fleet.await_stall(f"cannot copy to {fleet.addresses[1]}")
    progress = ringd.api.GetRing(name="r").handover_progress
    assert progress.copied_keys < 40


def test_a_target_that_restarts_from_an_earlier_snapshot_gets_its_values_again(fleet_of):
    fleet = fleet_of(gated=True)
    target = fleet.servers[3]
    with fleet.stopped_in("moving"):
        target.command("SAVE")
        fleet.gate.close_on(lambda data: b"SISMEMBER" in data and len(target.keys()) > 90)
        assert fleet.gate.is_reached.wait(30)
        target.kill()
        target.start()
    assert fleet.await_end() == "done"
    wait_until(lambda: set(fleet.read()) == {"1"})


def test_a_proxy_settles_keys_again_at_a_target_that_has_restarted_from_a_snapshot(slow):
    slow.grow()
    slow.await_switch()
    target, moving = slow.servers[3], slow.keys_of("n3")
    target.command("SAVE")
    assert set(slow.read(moving)) == {"1"}
    target.kill()
    target.start()
    wait_until(lambda: not is_error(slow.read(moving[:1])[0]))
    deleted, counted = moving[::2], moving[1::2]
    slow.client("DEL", *deleted)
    slow.client.pipeline([("INCR", key) for key in counted])
    slow.set_rate(0)
    assert slow.await_end() == "done"
    assert set(slow.read(deleted)) == {None} and set(slow.read(counted)) == {"2"}


def test_a_value_that_the_target_refuses_fails_its_command_and_is_not_lost(slow):
    slow.grow()
    slow.await_switch()
    key = next(k for k in slow.keys_of("n3") if k.encode() not in slow.servers[3].keys())
    slow.servers[3].command("ACL", "SETUSER", "default", "-restore")
    assert b"its value cannot follow" in slow.client("INCR", key)
    slow.servers[3].command("ACL", "SETUSER", "default", "+restore")
    assert slow.client("INCR", key) == b":2\r\n"


@pytest.mark.parametrize("profile", ["balanced", "libmemcached-ketama", "twemproxy-modula"])
def test_a_node_returns_from_an_outage_by_a_handover_from_its_stand_ins(fleet_of, ringd, profile):
    fleet = fleet_of(health=HEALTH, server_flags=DURABLE, profile=profile)
    had = fleet.keys_of("n0")
    others = sorted(set(KEYS) - set(had))
    for outage in (2, 3):
        fleet.servers[0].kill()
        wait_until(lambda: "-" not in (owners := ringd.owners("r", KEYS)) and "n0" not in owners)
        await_proxy(fleet)
        assert set(fleet.read(had)) == {None} and set(fleet.read(others)) == {"1"}
        fleet.write(outage, had[::2])
        fleet.servers[0].start()
        wait_until(lambda: ringd.is_settled("r") and fleet.keys_of("n0") == had)
        await_proxy(fleet)
        assert set(fleet.read(had[::2])) == {str(outage)} and set(fleet.read(had[1::2])) == {None}
        assert set(fleet.read(others)) == {"1"} and fleet.misplaced() == []


def test_health_changes_go_on_but_a_return_waits_its_turn(fleet_of, ringd):
    fleet = fleet_of(size=4, handover={"rate": 1}, health=HEALTH)
    ringd.ctl("node", "set", "r", "n1", "--weight", 2)
    fleet.await_switch()
    had = fleet.keys_of("n2")
    fleet.servers[2].kill()
    await_state(fleet, "n2", check_failed=True, holds_keys=False)
    await_proxy(fleet)
    fleet.write(2, had)
    passed = ringd.metric("ringd_health_checks_total", result="passed")
    fleet.servers[2].start()
    ringd.await_probes("passed", passed + 20)
    assert ringd.status_of("r", "n2").check_failed and fleet.phase() == "moving"
    fleet.set_rate(0)
    wait_until(lambda: ringd.is_settled("r") and fleet.keys_of("n2") == had)
    assert set(fleet.read(had)) == {"2"}


def test_a_failure_before_the_switch_has_it_prepare_again(fleet_of, ringd):
    fleet = fleet_of(gated=True)
    had = fleet.keys_of("n0")
    with fleet.stopped_in("preparing"):
        first = fleet.status().handover.id
        ringd.ctl("node", "down", "r", "n0")
        assert fleet.status().handover.id > first and fleet.keys_of("n0") == []
        await_proxy(fleet)
        fleet.write(2, had)
    assert fleet.await_end() == "done"
    assert set(fleet.read(had)) == {"2"} and len(fleet.servers[3].keys()) > 100


def test_a_leaving_node_that_fails_and_comes_back_does_not_hold_it_up(fleet_of, ringd):
    fleet = fleet_of(gated=True, profile="modulo", health=HEALTH)
    with fleet.stopped_in("preparing", lambda: ringd.ctl("node", "remove", "r", "n0")):
        fleet.servers[0].process.freeze()
        wait_until(lambda: fleet.status().handover.lost_sources)
        fleet.servers[0].process.thaw()
        ringd.await_probes("passed", ringd.metric("ringd_health_checks_total", result="passed") + 9)
    assert fleet.await_end() == "done"


@pytest.mark.parametrize("failover", ["next", "none"])
def test_a_draining_node_that_fails_before_the_switch(fleet_of, ringd, failover):
    fleet = fleet_of(gated=True, failover=failover)
    with fleet.stopped_in("preparing", lambda: ringd.ctl("node", "drain", "r", "n2")):
        ringd.ctl("node", "down", "r", "n2")
    if failover == "none":
        fleet.await_stall('node "n2" is down, and cannot hand its values over')
    ringd.ctl("node", "up", "r", "n2")
    warning = ringd.ctl("handover", "wait", "r").stderr
    await_proxy(fleet)
    assert ("could not wait for n2" in warning) == (failover == "next")
    assert set(fleet.read()) == ({"1", None} if failover == "next" else {"1"})


def test_a_failover_is_not_held_up_by_a_large_value_or_a_full_cache(fleet_of, ringd):
    fleet = fleet_of(profile="twemproxy-modula", handover={"max_value": "1KiB"})
    fleet.write("x" * 20_000)
    for server in fleet.servers:
        server.command("CONFIG", "SET", "maxmemory", "4mb", "maxmemory-policy", "volatile-lru")
    fleet.client.pipeline([("EXPIRE", key, 3600) for key in KEYS])
    ringd.ctl("node", "down", "r", "n0")
    wait_until(lambda: "-" not in ringd.owners("r", KEYS))


def test_the_last_node_keeps_its_values_through_an_outage(fleet_of):
    fleet = fleet_of(size=1, health=HEALTH, server_flags=DURABLE)
    fleet.servers[0].kill()
    await_state(fleet, "n0", check_failed=True)
    fleet.servers[0].start()
    await_state(fleet, "n0", check_failed=False)
    wait_until(lambda: set(fleet.read()) == {"1"})


def test_a_node_that_registers_itself_waits_its_turn_and_gets_its_values(slow, ringd, keep):
    slow.grow()
    slow.await_switch()
    pod = keep(Redis())
    words = ("--server", ringd.address, "join", "r", pod.address, "--name", "pod", "--ttl", "2s")
    joining = keep(Process(BIN / "ringctl", *words))
    joining.wait_for(lambda: "the node joins once that has ended" in joining.stderr)
    slow.set_rate(0)
    joining.wait_for(lambda: ringd.is_settled("r") and slow.keys_of("pod"))
    assert {key.decode() for key in pod.keys()} == set(slow.keys_of("pod"))
    assert value_of(slow.client("GET", slow.keys_of("pod")[0])) == "1"
