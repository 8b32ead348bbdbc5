"""The fence as a whole: a real ringd, and a proxy that hears from it late or not at all."""

import pytest

from harness.caches import Redis
from harness.health import KEYS, flushed_ring_of, held, settle
from harness.process import wait_until
from harness.proxy import Proxy, RawClient
from harness.relay import Relay

OK = b"+OK\r\n"


@pytest.fixture
def servers(ringd, keep):
    servers = [keep(Redis()) for _ in range(2)]
    ringd.apply(flushed_ring_of(servers))
    return servers


@pytest.fixture
def link(ringd, keep):
    return keep(Relay(ringd.address))


def test_a_late_proxy_leaves_nothing_on_a_stand_in(ringd, servers, link, keep):
    key = KEYS[ringd.owners("r", KEYS).index("n0")]
    ringd.ctl("node", "drain", "r", "n0")
    proxy = keep(Proxy(link.address))
    client = keep(RawClient(proxy.address))
    assert client("SET", key, "old") == OK
    link.cut()
    ringd.ctl("node", "undrain", "r", "n0")
    while not ringd.is_settled("r"):
        client("SET", key, "old")
    assert b"ringproxy is fenced" in client("SET", key, "old")
    assert not held(servers[1])

    link.mend()
    wait_until(lambda: client("SET", key, "new") == OK)
    assert servers[0].command("GET", key) == b"new"


def test_a_proxy_that_is_cut_off_reads_no_old_value_from_a_drained_node(ringd, servers, link, keep):
    key = KEYS[ringd.owners("r", KEYS).index("n0")]
    late, current = (keep(RawClient(keep(Proxy(s.address)).address)) for s in (link, ringd))
    assert late("SET", key, "old") == OK
    link.cut()
    ringd.ctl("node", "drain", "r", "n0")
    wait_until(lambda: current("SET", key, "new") == OK and held(servers[1]))
    assert b"ringproxy is fenced" in late("GET", key)


def test_proxies_that_keep_up_see_no_error_and_lose_no_connection(ringd, servers, keep):
    proxy = keep(Proxy(ringd.address))
    client = keep(RawClient(proxy.address))
    for step in ("drain", "undrain") * 2:
        edit = keep(ringd.ctl_in_background("node", step, "r", "n0"))
        while edit.is_running() or step == "undrain" and not ringd.is_settled("r"):
            assert client.pipeline([("SET", key, 1) for key in KEYS[:20]]) == [OK] * 20
        assert edit.popen.returncode == 0
    settle(ringd)
    assert "cut off" not in ringd.process.stderr


def test_a_node_is_fenced_as_its_lease_ends(ringd, servers, link, keep):
    pod = keep(ringd.ctl_in_background("join", "r", keep(Redis()).address, "--name", "pod"))
    wait_until(lambda: pod.stdout and ringd.is_settled("r"))
    key = KEYS[ringd.owners("r", KEYS).index("pod")]
    late = keep(RawClient(keep(Proxy(link.address)).address))
    assert late("SET", key, "old") == OK
    link.cut()
    pod.stop()
    wait_until(lambda: b"ringproxy is fenced" in late("GET", key))


def test_a_late_proxy_that_cannot_be_cut_off_shows_as_a_stall_until_it_is(
    ringd, servers, link, keep
):
    late = keep(RawClient(keep(Proxy(link.address)).address))
    assert late.pipeline([("SET", key, 1) for key in KEYS[:20]]) == [OK] * 20
    for server in servers:
        server.command("ACL", "SETUSER", "default", "-client|kill")
    link.cut()
    ringd.ctl("node", "drain", "r", "n0")
    wait_until(lambda: "NOPERM" in ringd.stalls("r").get("fence", ""))
    # Two more tries, each of which finds the fence's key raised already.
    tries = servers[1].calls("eval")
    wait_until(lambda: servers[1].calls("eval") >= tries + 2)
    assert "fence" in ringd.stalls("r")
    for server in servers:
        server.command("ACL", "SETUSER", "default", "+client|kill")
    wait_until(lambda: not ringd.stalls("r"))
    wait_until(lambda: b"ringproxy is fenced" in late("GET", KEYS[0]))


def test_a_late_proxy_that_uses_only_a_frozen_node_is_fenced_by_the_others(
    ringd, servers, link, keep
):
    proxy = keep(Proxy(link.address))
    late = keep(RawClient(proxy.address))
    assert late.pipeline([("SET", key, "old") for key in KEYS[:20]]) == [OK] * 20
    link.cut()
    servers[0].process.freeze()
    # It is sent no command meanwhile.
    wait_until(lambda: proxy.metric("ringproxy_fenced") == 1)
    servers[0].process.thaw()
    assert all(b"is fenced" in reply for reply in late.pipeline([("GET", k) for k in KEYS[:20]]))
