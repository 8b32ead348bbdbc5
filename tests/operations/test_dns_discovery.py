"""Discovery by DNS, against dnsmasq. Addresses beyond loopback are never dialled here."""

import pytest

from harness.caches import Redis
from harness.discovery import states
from harness.dns import Dns
from harness.health import QUICK
from harness.process import wait_until
from harness.replicas import Replicas
from harness.ringd import Ringd, ringctl

KEYS = [f"user:{i}" for i in range(600)]
BY_NAME = {"dns": "cache.fleet.test:6379", "every": "100ms"}
BY_SRV = {"srv": "_redis._tcp.fleet.test", "every": "100ms"}


@pytest.fixture
def dns(keep):
    return keep(Dns())


@pytest.fixture
def ringd(dns, tmp_path, keep):
    server = keep(Ringd(tmp_path / "data", *dns.flags, "--dial-only", "127.0.0.1"))
    yield server
    server.stop()


def at(number):
    return f"127.0.9.{number}:6379"


def serve_addresses(dns, *numbers):
    dns.serve([("cache.fleet.test", f"127.0.9.{number}") for number in numbers])


def serve_redis(dns, servers):
    records = [(BY_SRV["srv"], "node.fleet.test", server.port, 0, 1) for server in servers]
    dns.serve([("node.fleet.test", "127.0.0.1")], records)


def await_live(ringd, *numbers):
    def live():
        return {name for name, state in states(ringd).items() if state == "live"}

    wait_until(lambda: live() == {at(number) for number in numbers})


def test_nodes_come_and_go_with_a_name_s_addresses(ringd, dns, keys):
    serve_addresses(dns, 1, 2, 3)
    ring = {"name": "r", "discovery": BY_NAME}
    ringd.apply(ring)
    await_live(ringd, 1, 2, 3)
    owners = ringd.owners("r", keys)
    etag = ringd.api.GetRing(name="r").etag

    serve_addresses(dns, 1, 2)
    await_live(ringd, 1, 2)
    assert states(ringd)[at(3)] == "down (gone)"
    serve_addresses(dns, 3, 2, 1)
    await_live(ringd, 1, 2, 3)
    assert ringd.owners("r", keys) == owners

    assert ringd.api.GetRing(name="r").etag == etag
    assert "unchanged" in ringd.ctl("apply", "-", input=ringd.ctl("export").stdout).stdout
    newest = ringd.ctl_json("history", "r")["changes"][0]
    assert (newest["cause"], newest["reason"]) == ("CAUSE_DISCOVERY", "DNS name " + BY_NAME["dns"])
    assert "will be discovered again" in ringd.ctl("node", "remove", "r", at(1), "--dry-run").stderr

    ringd.apply({**ring, "remove_after": "200ms"})
    serve_addresses(dns, 1, 2, 4)
    wait_until(lambda: states(ringd) == {at(1): "live", at(2): "live", at(4): "live"})


def test_a_failed_or_empty_answer_changes_nothing_and_shows(ringd, dns):
    serve_addresses(dns, 1, 2)
    ringd.apply({"name": "r", "discovery": BY_NAME, "remove_after": "100ms"})
    await_live(ringd, 1, 2)
    version = ringd.version("r")

    dns.serve()
    wait_until(lambda: "not found" in ringd.stalls("r").get("discovery", ""))
    dns.process.freeze()
    ringd.restart()
    wait_until(lambda: "Timeout" in ringd.stalls("r").get("discovery", ""))
    assert "DEGRADED: stuck (discovery) since" in ringd.ctl("get", "r").stdout
    assert ringd.metric("ringd_stalled_work", ring="r", work="discovery") == 1

    serve_addresses(dns, 1, 2)
    wait_until(lambda: not ringd.stalls("r"))
    assert ringd.version("r") == version


def test_a_rollback_gives_no_keys_to_a_server_that_has_left_the_answer(ringd, dns, keys):
    serve_addresses(dns, 1, 2)
    ringd.apply({"name": "r", "discovery": BY_NAME, "remove_after": "100ms"})
    await_live(ringd, 1, 2)
    with_both = ringd.version("r")
    serve_addresses(dns, 1)
    wait_until(lambda: len(states(ringd)) == 1)
    version = ringd.ctl_json("rollback", "r", with_both)["position"]["version"]
    assert set(ringd.owners("r", keys, "--at", version)) == {at(1)}


def test_max_down_holds_and_shows(ringd, dns):
    serve_addresses(dns, 1, 2, 3, 4)
    ringd.apply({"name": "r", "discovery": {**BY_NAME, "max_down": "25%"}})
    await_live(ringd, 1, 2, 3, 4)
    serve_addresses(dns, 1)
    kept = "live, not ready or gone, kept in"
    wait_until(lambda: list(states(ringd).values()) == ["live", "down (gone)", kept, kept])
    assert ringd.metric("ringd_stalled_work", ring="r", work="discovery") == 1


def test_a_name_with_both_kinds_of_address_counts_each_machine_once(ringd, dns):
    dns.serve([("cache.fleet.test", "127.0.9.1,::1"), ("six.fleet.test", "::1")])
    six = {"name": "six", "discovery": {"dns": "six.fleet.test:1"}}
    ringd.apply({"name": "r", "discovery": BY_NAME}, six)
    await_live(ringd, 1)
    wait_until(lambda: states(ringd, "six") == {"[::1]:1": "live"})


def test_srv_gives_ports_and_weights_of_the_lowest_priority(ringd, dns):
    def serve(*records):
        dns.serve(services=[(BY_SRV["srv"], *record) for record in records])

    def weights():
        return {node.address: node.weight for node in ringd.api.GetRing(name="r").ring.nodes}

    serve(("a.fleet.test", 1, 5, 30), ("b.fleet.test", 2, 5, 0), ("spare.fleet.test", 3, 9, 10))
    ringd.apply({"name": "r", "discovery": BY_SRV})
    wait_until(lambda: weights() == {"a.fleet.test:1": 30, "b.fleet.test:2": 1})
    serve(("a.fleet.test", 1, 5, 30), ("b.fleet.test", 2, 5, 10))
    wait_until(lambda: weights() == {"a.fleet.test:1": 30, "b.fleet.test:2": 10})
    assert list(ringd.api.GetRing(name="r").shares) == pytest.approx([0.75, 0.25], abs=0.001)


def test_a_new_node_ramps_in(ringd, dns):
    serve_addresses(dns, 1)
    ringd.apply({"name": "r", "discovery": {**BY_NAME, "ramp": "1h"}})
    await_live(ringd, 1)
    serve_addresses(dns, 1, 2)
    wait_until(lambda: states(ringd).get(at(2)) == "live, ramping 1/20")
    assert ringd.api.GetRing(name="r").shares[1] < 0.05


def test_a_listed_fleet_goes_over_to_discovery_and_back_with_no_key_moving(ringd, dns, keys):
    listed = [{"address": at(number)} for number in (3, 1, 2)]
    ringd.apply({"name": "r", "nodes": listed})
    owners = ringd.owners("r", keys)
    serve_addresses(dns, 1, 2, 3)
    ringd.apply({"name": "r", "nodes": listed, "discovery": BY_NAME})
    wait_until(lambda: ringd.status_of("r", at(1)).HasField("discovered"))
    assert "unchanged" in ringd.apply({"name": "r", "discovery": BY_NAME}).stdout
    assert "no longer have discovery" in ringd.apply({"name": "r", "nodes": listed}).stderr
    assert not ringd.status_of("r", at(1)).HasField("discovered")
    assert ringd.owners("r", keys) == owners


def test_a_ramp_away_from_discovery_gives_a_node_that_has_gone_no_keys(ringd, dns, keys):
    serve_addresses(dns, 1, 2, 3)
    ringd.apply({"name": "r", "discovery": BY_NAME})
    await_live(ringd, 1, 2, 3)
    serve_addresses(dns, 1, 2)
    await_live(ringd, 1, 2)
    file = str({"rings": [{"name": "r", "nodes": [{"address": at(1)}]}]})
    ringd.ctl("apply", "-", "--ramp", "1h", input=file)
    assert set(ringd.owners("r", keys)) == {at(1), at(2)}


def test_dial_only_covers_what_is_discovered(ringd, dns, keep):
    redis = keep(Redis(host="127.0.9.1"))
    serve_addresses(dns, 1)
    discovery = {**BY_NAME, "dns": f"cache.fleet.test:{redis.port}"}
    ringd.apply({"name": "r", "discovery": discovery, "health": {"check": "redis", **QUICK}})
    wait_until(lambda: states(ringd) == {redis.address: "live, cannot be probed"})
    assert "--dial-only does not allow 127.0.9.1" in ringd.stalls("r")["probe"]
    assert redis.calls("ping") == 0


def discovered_fleet(ringd, dns, keep, count, **settings):
    """`count` servers that have a value for each key, and two spare ones."""
    servers = [keep(Redis()) for _ in range(count + 2)]
    serve_redis(dns, servers[:count])
    ringd.apply({"name": "r", "discovery": BY_SRV, **settings})
    wait_until(lambda: list(states(ringd).values()) == ["live"] * count and ringd.is_settled("r"))
    owners = ringd.owners("r", KEYS)
    for server in servers:
        server.pipeline([("SET", k, 1) for k, at in zip(KEYS, owners) if at == name_of(server)])
    return servers


def name_of(server):
    return f"node.fleet.test:{server.port}"


@pytest.mark.threaded
def test_values_follow_their_keys_to_a_discovered_node(ringd, dns, keep):
    servers = discovered_fleet(ringd, dns, keep, 2, handover={"by": "redis"})[:3]
    serve_redis(dns, servers)
    wait_until(lambda: len(states(ringd)) == 3 and ringd.is_settled("r"))
    owners = dict(zip(KEYS, ringd.owners("r", KEYS)))
    for server in servers:
        held = {key.decode() for key in server.keys()}
        assert held == {key for key in KEYS if owners[key] == name_of(server)} != set()


def test_a_wrong_answer_costs_a_ring_with_handover_no_value(ringd, dns, keep):
    servers = discovered_fleet(ringd, dns, keep, 2, handover={"by": "redis"})
    version = ringd.version("r")
    serve_redis(dns, servers[2:])
    wait_until(lambda: "none of the ring's nodes" in ringd.stalls("r").get("discovery", ""))
    serve_redis(dns, servers[:2])
    wait_until(lambda: not ringd.stalls("r"))
    assert ringd.version("r") == version
    assert sum(len(server.keys()) for server in servers) == len(KEYS)

    serve_redis(dns, servers[2:])
    ringd.ctl("node", "down", "r", *map(name_of, servers[:2]))
    wait_until(lambda: set(ringd.owners("r", KEYS)) == set(map(name_of, servers[2:])))


def test_a_server_with_other_data_is_kept_out_and_blocks_no_other_handover(ringd, dns, keep):
    servers = discovered_fleet(ringd, dns, keep, 3, handover={"by": "redis"})
    servers[3].command("SET", "theirs", 1)
    serve_redis(dns, servers[:4])
    wait_until(lambda: "other data" in ringd.stalls("r").get("write", ""))
    ringd.ctl("node", "drain", "r", name_of(servers[0]), "--wait")
    assert sum(len(server.keys()) for server in servers[1:3]) == len(KEYS)
    assert servers[3].keys(own=True) == {b"theirs"}
    servers[3].empty()
    wait_until(lambda: states(ringd).get(name_of(servers[3])) == "live" and not ringd.stalls("r"))


@pytest.mark.parametrize("way_back", ["rollback", "restore"])
def test_going_back_keeps_the_nodes_that_have_been_discovered(ringd, dns, keep, tmp_path, way_back):
    servers = discovered_fleet(ringd, dns, keep, 2, handover={"by": "redis"}, max_move=0.9)
    version = ringd.version("r")
    ringd.ctl("backup", tmp_path / "backup")
    ringd.apply({"name": "r", "discovery": BY_SRV, "handover": {"by": "redis"}})
    serve_redis(dns, servers[:3])
    wait_until(lambda: len(states(ringd)) == 3 and ringd.is_settled("r"))
    owners = ringd.owners("r", KEYS)
    back = ("r", version) if way_back == "rollback" else (tmp_path / "backup",)
    assert "no keys moved" in ringd.ctl(way_back, *back).stdout
    assert ringd.api.GetRing(name="r").ring.max_move == 0.9
    assert ringd.owners("r", KEYS) == owners


def test_a_restore_does_not_give_a_listed_node_back_to_discovery(ringd, dns, keep, tmp_path):
    servers = discovered_fleet(ringd, dns, keep, 3, handover={"by": "redis"})
    name = name_of(servers[2])
    ringd.ctl("backup", tmp_path / "backup")
    ringd.ctl("node", "drain", "r", name, "--wait")
    serve_redis(dns, servers[:2])
    wait_until(lambda: "gone" in states(ringd)[name] and ringd.is_settled("r"))
    ringd.ctl("node", "remove", "r", name, "--wait")
    ringd.ctl("node", "add", "r", name, "--wait")

    ringd.ctl("restore", tmp_path / "backup")
    # Discovery has had its say once it has found another node.
    serve_redis(dns, [*servers[:2], servers[3]])
    wait_until(lambda: states(ringd).get(name_of(servers[3])) == "live" and ringd.is_settled("r"))
    assert states(ringd)[name] == "live"
    assert sum(len(server.keys()) for server in servers) == len(KEYS)


def test_a_new_leader_goes_on_discovering(dns, tmp_path, keep):
    serve_addresses(dns, 1, 2)
    replicas = keep(Replicas(tmp_path, *dns.flags))
    follower = replicas.followers()[0]
    follower.apply({"name": "r", "discovery": BY_NAME})
    await_live(follower, 1, 2)
    replicas.leader().stop()
    serve_addresses(dns, 1, 3)
    await_live(follower, 1, 3)
    dns.serve()
    wait_until(lambda: "discovery" in follower.stalls("r"))


@pytest.mark.parametrize(
    "block, line, cause",
    [
        ("every: 1s", 3, "give one of dns, srv and kubernetes"),
        ("dns: cache.example", 4, "is not NAME:PORT"),
        ("dns: a b.example:1", 4, "is not NAME:PORT"),
        ("srv: cache.example:1", 4, "is not a DNS name with no port"),
        ("dns: a.example:1\nsrv: b.example", 5, "only one of"),
        ("dns: a.example:1\nevery: 1ms", 5, "every"),
        ("dns: a.example:1\nmax_down: 2", 5, "max_down"),
        ("dns: a.example:1\nramp: 1ms", 5, "ramp"),
        ("dns: a.example:1\nevry: 1s", 5, 'unknown field "evry"'),
        ("kubernetes:\n  namespace: a", 4, "a service is required"),
        ("kubernetes:\n  service: a\n  namespace: ../b", 6, "not a name in Kubernetes"),
        ("kubernetes:\n  service: a&watch=1", 5, "not a name in Kubernetes"),
        ("kubernetes:\n  service: a\n  port: 70000", 6, "not from 1 to 65535"),
    ],
)
def test_a_bad_block_is_refused_with_its_line(block, line, cause):
    text = "rings:\n- name: r\n  discovery:\n" + "".join(
        f"    {one}\n" for one in block.split("\n")
    )
    refusal = ringctl("check", "-", input=text, status=1).stderr
    assert f":{line}: " in refusal and cause in refusal
