"""The proxy while nodes, rings and ringd come and go."""

import socket
import threading
from concurrent.futures import ThreadPoolExecutor

from harness.caches import Redis
from harness.process import wait_until
from harness.proxy import Proxy, RawClient, ring_of


def test_nodes_are_added_drained_and_killed_under_load_with_no_failure(ringd, fleet, keep):
    proxy = keep(Proxy(ringd.address, "--threads", 2, "--connections", 2))
    stop = threading.Event()

    def work(number):
        with RawClient(proxy.address, 2 + number % 2) as client:
            while not stop.is_set():
                replies = client.pipeline([["SET", f"k{i}", i] for i in range(100)])
                assert set(replies) == {b"+OK\r\n"}

    with ThreadPoolExecutor(4) as pool:
        workers = [pool.submit(work, number) for number in range(4)]
        try:
            for number, old in enumerate(fleet):
                new = keep(Redis())
                ringd.ctl("node", "add", "r", new.address)
                wait_until(new.keys)
                ringd.ctl("node", "drain", "r", f"n{number}", "--wait")
                old.kill()
                ringd.ctl("node", "remove", "r", f"n{number}", "--wait")
        finally:
            stop.set()
    for worker in workers:
        worker.result()
    wait_until(lambda: 'node="n' not in proxy.get("/metrics")[1])


def test_a_router_sends_prefixes_to_their_pools(ringd, fleet, keep, tmp_path):
    images = keep(Redis(path=tmp_path / "redis.sock"))
    routes = [{"prefix": "img/", "ring": "images"}, {"prefix": "user:", "ring": "r"}]
    ringd.apply(ring_of([images], name="images"), routers=[{"name": "app", "routes": routes}])
    proxy = keep(Proxy(ringd.address, ring="app"))
    client = keep(RawClient(proxy.address))
    client("MSET", "img/1", "a", "user:1", "b")
    assert images.keys() == {b"img/1"}
    assert client("MGET", "user:1", "img/1") == b"*2\r\n$1\r\nb\r\n$1\r\na\r\n"
    assert client("GET", "unrouted") == b'-ERR key "unrouted" has no live owner\r\n'
    assert proxy.metric("ringproxy_class_hits_total", **{"class": "img/"}) == 1


def test_a_dead_node_fails_its_own_keys_and_no_key_moves(fleet, client, key_on):
    dead, other = key_on("n0"), key_on("n1")
    fleet[0].kill()
    refusal, fine, split = client.pipeline(
        [["SET", dead, 1], ["SET", other, 1], ["MGET", dead, other]]
    )
    assert b'node "n0"' in refusal and b"connection refused; the command was not sent" in refusal
    assert (fine, split) == (b"+OK\r\n", refusal)
    assert fleet[1].keys() | fleet[2].keys() == {other.encode()}
    fleet[0].start()
    wait_until(lambda: client("SET", dead, 1) == b"+OK\r\n")


def test_a_failing_node_is_not_dialled_for_every_request(ringd, keep):
    node = keep(socket.create_server(("127.0.0.1", 0)))
    dials = []

    def answer_nonsense():
        while True:
            connection, _ = node.accept()
            dials.append(connection)
            connection.sendall(b"HTTP/1.1 400 Bad Request\r\n")

    threading.Thread(target=answer_nonsense, daemon=True).start()
    ringd.apply({"name": "r", "nodes": [{"address": f"127.0.0.1:{node.getsockname()[1]}"}]})
    client = keep(RawClient(keep(Proxy(ringd.address)).address))
    assert all(b"does not speak the Redis protocol" in client("GET", "k") for _ in range(500))
    assert len(dials) < 25


def test_a_write_whose_fate_is_unknown_is_not_sent_again(ringd, fleet, keep, key_on):
    client = keep(RawClient(keep(Proxy(ringd.address, "--timeout", "500ms")).address))
    key = key_on("n0")
    assert client("INCR", key) == b":1\r\n"
    fleet[0].process.freeze()
    assert b"no answer in 500ms; the command may have been carried out" in client("INCR", key)
    fleet[0].process.thaw()
    assert wait_until(lambda: client("GET", key).partition(b"$1\r\n")[2]) == b"2\r\n"


def test_under_rejoin_flush_no_read_is_stale_over_repeated_outages(ringd, fleet, keep, key_on):
    health = {"check": "redis", "interval": "150ms", "fall": 4, "rise": 1}
    ringd.apply(ring_of(fleet, health=health, rejoin="flush"))
    client = keep(RawClient(keep(Proxy(ringd.address, "--timeout", "200ms")).address))
    key = key_on("n0")
    written = 0

    def write():
        nonlocal written
        written += 1
        wait_until(lambda: client("SET", key, written) == b"+OK\r\n")

    def read_until(condition):
        def read():
            reply = client("GET", key)
            assert reply[:1] == b"-" or reply in (b"$-1\r\n", b"$1\r\n%d\r\n" % written)
            return reply[:1] != b"-" and condition(ringd.owners("r", [key])[0])

        wait_until(read)
        wait_until(lambda: not any(s.lag for s in ringd.subscribers("r")))
        wait_until(read)

    for _ in range(3):
        write()
        fleet[0].process.freeze()
        read_until(lambda owner: owner in ("n1", "n2"))
        write()
        fleet[0].process.thaw()
        read_until(lambda owner: owner == "n0")


def test_without_ringd_it_serves_on_unless_told_not_to(ringd, fleet, keep, tmp_path):
    cached = ["--cache-file", tmp_path / "cache"]
    patient, strict = (
        keep(Proxy(ringd.address, *flags)) for flags in (cached, ["--max-stale", "1s"])
    )
    client = keep(RawClient(strict.address))
    assert client("SET", "k", "v") == b"+OK\r\n"
    ringd.stop()
    wait_until(lambda: b"has not heard from ringd for over 1s" in client("GET", "k"))
    assert strict.get("/readyz")[0] == 503
    for proxy in (patient, keep(Proxy(ringd.address, *cached))):
        assert keep(RawClient(proxy.address))("GET", "k") == b"$1\r\nv\r\n"
    ringd.start()
    wait_until(lambda: client("GET", "k") == b"$1\r\nv\r\n")
