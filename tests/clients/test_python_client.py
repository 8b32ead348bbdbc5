"""The Python client, in the test's own process. test_conformance.py covers its answers."""

import gc
import os
import queue
import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import vectors
from harness.api import changes, moved_ranges, watch_server
from harness.process import free_address, wait_until
from harness.python_client import library
from harness.ringd import Ringd, nodes


@pytest.fixture
def connect(keep):
    return lambda *servers, **options: keep(library.Client(servers, **options))


@pytest.fixture
def nowhere():
    return free_address()


def names(ring, keys):
    return [node.name if node else "-" for node in ring.lookup_many(keys)]


def reaches(ring, server):
    return wait_until(lambda: ring.positions[0].version == server.version("r") and not ring.error)


def patience_in(message):
    """How many seconds the client says that it waited."""
    return float(re.search(r"no answer in (\S+) s", message)[1])


def test_lookups(five, connect, keys):
    client = connect(five.address)
    ring = client.ring("r")
    assert names(ring, keys) == five.owners("r", keys)
    owner = ring.lookup("k")
    assert owner == library.Node(owner.name, f"{owner.name}.example:6379", "", 1)
    assert client.lookup("r", "k") == owner
    assert client.replicas("r", "k", 10**6) == ring.replicas("k", 10**6)
    assert client.ring("r") is ring

    five.ctl("node", "down", "r", *(f"n{i}" for i in range(5)), "--wait")
    assert (ring.lookup("k"), client.lookup("r", "k"), ring.replicas("k", 2)) == (None, None, [])
    assert ring.group(iter(["a", b"b"])) == {None: ["a", b"b"]}


def test_a_method_is_the_same_callback_each_time_it_is_named(five, connect):
    client, heard, other = connect(five.address), [], queue.Queue()
    assert client.ring("r", on_change=heard.append) is client.ring("r", on_change=heard.append)
    assert client.ring("r", on_change=other.put) is client.ring("r", on_change=other.put)
    assert client.ring("r", on_change=[].append) is not client.ring("r", on_change=heard.append)
    five.ctl("node", "drain", "r", "n0", "--wait")
    assert len(heard) == other.qsize() == 1


def test_misuse(five, connect):
    ring = connect(five.address).ring("r")
    for call in (lambda: ring.lookup(7), lambda: ring.replicas(7, 2), lambda: ring.group("key")):
        with pytest.raises(TypeError):
            call()
    with pytest.raises(ValueError, match="at least 1"):
        ring.replicas("k", 0)
    with pytest.raises(ValueError, match="no server"):
        library.Client(" , ")
    ring.close()
    with pytest.raises(library.ClosedError):
        ring.lookup("k")
    wait_until(lambda: not five.subscribers("r"))


def test_hashes_match_the_vectors():
    expected = vectors.hashes()
    for name, function in library._hashes.HASHES.items():
        found = [function(key.encode()) for key in vectors.KEYS]
        assert name == "xxh3" or found == expected[name], name


def test_a_hash_that_it_lacks_goes_to_the_server(ringd, connect):
    ringd.apply({"name": "r", "options": {"hash": "murmur2"}, "nodes": nodes(5)})
    ring = connect(ringd.address).ring("r")
    # More than one request may hold, by number and then by size.
    keys = [f"k{i}" for i in range(100_100)] + [f"{i:060000}" for i in range(80)]
    assert names(ring, keys)[-200:] == ringd.owners("r", keys[-200:])
    ringd.restart()
    assert ring.lookup("k1").name == ringd.owners("r", ["k1"])[0]
    ringd.process.kill()
    with pytest.raises(library.UnavailableError, match=ringd.address):
        ring.lookup("k")


def test_a_ring_that_nothing_refers_to_ends_its_subscription(five):
    assert library.Client(five.address, heartbeat_interval=0.2).ring("r").lookup("k").address
    gc.collect()
    wait_until(lambda: not five.subscribers("r"))


@pytest.mark.parametrize("call", ["ring", "lookup", "register"])
def test_errors_are_typed_and_keep_to_the_deadline(five, connect, nowhere, call):
    def fails(kind, text, server, ring, timeout):
        with pytest.raises(kind, match=text) as caught:
            getattr(connect(server, timeout=timeout), call)(ring, *["k"] * (call != "ring"))
        return str(caught.value)

    # A client that waited for this deadline would outlast the test.
    fails(library.RingNotFoundError, "nope", five.address, "nope", 3600)
    fails(library.UnavailableError, f"{nowhere}: Connection refused", nowhere, "r", 1)
    five.process.freeze()
    said = fails(library.UnavailableError, f"{five.address}: no answer", five.address, "r", 0.5)
    assert patience_in(said) <= 0.5


def test_a_dead_first_address_is_passed_over(five, connect, nowhere):
    client = connect(nowhere, five.address)
    assert client.ring("r").lookup("k") == client.lookup("r", "k") is not None


def test_a_silent_first_server_leaves_the_next_some_of_the_time(five, connect):
    def say_nothing(_, context):
        wait_until(lambda: not context.is_active())
        return iter(())

    with watch_server(say_nothing) as silent:
        ring = connect(silent, five.address, heartbeat_interval=60, timeout=8).ring("r")
    assert names(ring, ["k"]) == five.owners("r", ["k"])


def test_a_silent_server_is_left_within_three_heartbeats(
    five, connect, keep, tmp_path, keys, caplog
):
    replica = keep(Ringd(tmp_path / "replica"))
    replica.apply({"name": "r", "nodes": nodes(6)})
    client = connect(five.address, replica.address, heartbeat_interval=2)
    ring = client.ring("r")
    assert names(ring, keys) != replica.owners("r", keys)
    five.process.freeze()
    wait_until(lambda: names(ring, keys) == replica.owners("r", keys))
    assert 2 * 2 < patience_in(caplog.text) < 3 * 2
    assert client.lookup("r", "k", timeout=3) == ring.lookup("k")


def test_it_serves_through_an_outage_and_resumes(five, connect, keys):
    heard = []
    ring = connect(five.address, heartbeat_interval=0.5).ring("r", on_change=heard.append)
    before = names(ring, keys)
    five.process.kill()
    wait_until(lambda: ring.staleness > 1.5)
    assert isinstance(ring.error, library.UnavailableError)
    assert names(ring, keys) == before
    five.start()
    reaches(ring, five)
    wait_until(lambda: ring.staleness < 1.5)
    assert heard == [], "a snapshot came, where resuming needs none"

    five.ctl("delete", "r")
    wait_until(lambda: isinstance(ring.error, library.RingNotFoundError))
    assert names(ring, keys) == before
    five.apply({"name": "r", "nodes": nodes(2)})
    wait_until(lambda: names(ring, keys) == five.owners("r", keys))


@pytest.mark.parametrize(
    "placement",
    [{}, {"profile": "libketama"}, {"profile": "nginx-consistent", "failover": "none"}]
    + [{"profile": "points", "options": {"direction": "counter-clockwise"}}],
)
def test_a_callback_gets_the_ranges_that_the_server_gives(ringd, connect, keys, placement):
    ringd.apply({"name": "r", "nodes": nodes(5), **placement})
    heard = queue.Queue()
    ring = connect(ringd.address).ring("r", on_change=heard.put)
    events = changes(ringd.api.Watch(ring="r", moved_ranges=True))
    next(events)
    for edit in (["add", "r", "new"], ["down", "r", "n1"], ["remove", "r", "n2"]):
        before = names(ring, keys)
        ringd.ctl("node", *edit, "--reason", "a test")
        change = heard.get(timeout=30)
        assert (change.cause, change.reason) == ("edit", "a test")
        assert [change.position] == ring.positions
        assert change.moved() == moved_ranges(next(events))
        node = edit[2]
        ranges = change.gained(node) + change.lost(node)
        for key, old, new in zip(keys[:100], before, names(ring, keys)):
            value = change.hash_of(key)
            assert any(r.first <= value <= r.last for r in ranges) == (node in (old, new))
        assert not (change.lost if node == "new" else change.gained)(node)


def test_some_changes_have_no_ranges(five, connect):
    heard = queue.Queue()
    connect(five.address).ring("r", on_change=heard.put)
    for fields in ({"options": {"hash": "md5"}}, {"profile": "modulo", "options": {"hash": "md5"}}):
        five.apply({"name": "r", "nodes": nodes(5), **fields})
        change = heard.get(timeout=30)
        assert (change.gained("n1"), change.lost("n1")) == (None, None)


def test_wait_waits_for_the_callback_even_if_it_fails(five, connect, caplog):
    may_return = threading.Event()

    def on_change(_):
        may_return.wait(60)
        raise KeyError("the program's own")

    connect(five.address, name="web-1").ring("r", on_change=on_change)
    waited = five.ctl("node", "drain", "r", "n1", "--wait", "--timeout", "500ms", status=1)
    assert "web-1" in waited.stdout + waited.stderr
    may_return.set()
    five.ctl("node", "undrain", "r", "n1", "--wait")
    assert "the program's own" in caplog.text


def test_threads_see_whole_versions(five, connect, keys):
    ring = connect(five.address).ring("r")
    keys, done = keys[:500], threading.Event()
    versions = {tuple(five.owners("r", keys))}

    def look_up():
        seen = set()
        while not done.wait(0.001):
            seen.add(tuple(names(ring, keys)))
        return seen

    with ThreadPoolExecutor(4) as pool:
        readers = [pool.submit(look_up) for _ in range(4)]
        try:
            for count in range(6, 16):
                five.apply({"name": "r", "nodes": nodes(count)})
                versions.add(tuple(five.owners("r", keys)))
            reaches(ring, five)
        finally:
            done.set()
    seen = set().union(*(reader.result() for reader in readers))
    assert len(seen) > 1 and seen <= versions


def test_a_table_that_fails_its_checksum_is_fetched_again(five, connect, keys, caplog):
    """Through a relay that spoils the first update, and notes what the client sends."""
    calls = []

    def relay(request, context):
        calls.append((len(request.resume), dict(context.invocation_metadata())["authorization"]))
        upstream = five.api.Watch(ring="r", resume=request.resume)
        context.add_callback(upstream.cancel)
        for event in upstream:
            if event.HasField("update"):
                event.update.delta.arcs.owners[0] ^= 1
            yield event

    with watch_server(relay) as address:
        ring = connect(address, token="secret\n").ring("r")
        five.ctl("node", "add", "r", "new")
        reaches(ring, five)
        assert names(ring, keys) == five.owners("r", keys)
        assert calls == [(0, "Bearer secret")] * 2
        assert "does not match its checksum" in caplog.text


@pytest.fixture
def cache(five, connect, tmp_path):
    """The cache file of the ring "r"."""
    connect(five.address).ring("r", cache_file=tmp_path / "cache").close()
    return tmp_path / "cache"


def test_it_starts_from_the_cache_file_and_catches_up(five, connect, tmp_path, keys):
    five.apply(routers=[{"name": "app", "routes": [{"prefix": "user:1", "ring": "r"}]}])
    cache = tmp_path / "cache"
    with connect(five.address).ring("app", cache_file=cache):
        five.ctl("node", "add", "r", "new", "--wait")
    expected = five.owners("app", keys)
    five.ctl("node", "remove", "r", "n0")
    five.stop()
    os.utime(cache, (time.time() - 3600,) * 2)

    ring = connect(five.address).ring("app", cache_file=cache)
    assert names(ring, keys) == expected
    assert 3600 <= ring.staleness < 3700 and isinstance(ring.error, library.UnavailableError)
    five.start()
    wait_until(lambda: ring.error is None)
    assert names(ring, keys) == five.owners("app", keys) != expected
    assert time.time() - cache.stat().st_mtime < 60


def test_a_damaged_cache_file_is_an_error_only_if_it_is_needed(five, connect, cache, nowhere):
    whole = cache.read_bytes()
    flipped = whole[:999] + bytes([whole[999] ^ 1]) + whole[1000:]
    cuts = [(whole[:size], "cut short") for size in (0, 8, 14, 5000, len(whole) - 12)]
    for damaged, cause in [*cuts, (flipped, "damaged"), (whole + b"\n", "damaged")]:
        cache.write_bytes(damaged)
        with pytest.raises(library.CacheFileError, match=f"{cache}: .*{cause}; and .*{nowhere}"):
            connect(nowhere).ring("r", cache_file=cache, timeout=0.2)
        connect(five.address).ring("r", cache_file=cache).close()
        assert cache.read_bytes() == whole


def test_another_file_is_never_replaced(five, connect, cache):
    five.apply({"name": "other", "nodes": nodes(1)})
    for content, cause in [
        (cache.read_bytes(), 'not the cache of "other"'),
        (b"rings: []\n", "not a ringd cache"),
        (b"ringd cache 2\n", "has format 2"),
    ]:
        cache.write_bytes(content)
        with pytest.raises(library.CacheFileError, match=cause):
            connect(five.address).ring("other", cache_file=cache)
        assert cache.read_bytes() == content


def test_a_cache_file_that_cannot_be_written_stops_no_lookup(five, connect, tmp_path):
    cache = tmp_path / "missing/cache"
    ring = connect(five.address, heartbeat_interval=0.5).ring("r", cache_file=cache)
    assert ring.lookup("k") and isinstance(ring.error, library.CacheFileError)
    cache.parent.mkdir()
    wait_until(lambda: ring.error is None and cache.exists())


def test_registration(five, connect):
    client = connect(five.address)
    with client.register("r", "me.example:1", name="me", zone="east", ttl=2) as first:
        version = five.version("r")
        time.sleep(3)
        assert (five.version("r"), first.error) == (version, None)
        assert not five.lease_has_ended("r", "me")
        five.ctl("node", "remove", "r", "me")
        wait_until(lambda: five.status_of("r", "me"))
        second = client.register("r", "me.example:2", name="me")
        wait_until(lambda: isinstance(first.error, library.LeaseLostError))
    assert not five.lease_has_ended("r", "me")
    five.restart()
    second.close()
    assert five.lease_has_ended("r", "me")
    with pytest.raises(library.RefusedError, match="n1"):
        client.register("r", "n1.example:1", name="n1")


def test_the_history_has_its_name(five, connect):
    connect(five.address, name="web (é)").register("r", "me.example:1")
    assert five.api.ListChanges(name="r").changes[0].actor == r"web (\xc3\xa9)"
