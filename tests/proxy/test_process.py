"""Bad clients, passwords, sockets, stopping and statistics."""

import contextlib
import os

import pytest

from harness.caches import Redis, encode_command, listens
from harness.process import BIN, ROOT, run, wait_until
from harness.proxy import Proxy, RawClient, ring_of


def refusal(ringd, *flags):
    return run(BIN / "ringproxy", "--server", ringd.address, "--ring", "r", *flags, status=1).stderr


@pytest.mark.unsanitized
def test_a_client_that_never_reads_costs_little_and_holds_up_nobody(proxy, client, keep):
    client("SET", "big", "x" * 1_000_000)
    greedy = keep(RawClient(proxy.address))
    greedy.socket.settimeout(1)
    with contextlib.suppress(TimeoutError):
        for _ in range(5):
            greedy.socket.sendall(encode_command("GET", "big") * 1_000_000)
    assert len(client("GET", "big")) > 1_000_000
    assert proxy.metric("ringproxy_node_commands_total") < 100
    assert proxy.resident_mb() < 150


@pytest.mark.unsanitized
def test_a_slow_node_makes_its_clients_wait(ringd, fleet, keep, key_on):
    proxy = keep(Proxy(ringd.address, "--timeout", "1m"))
    client = keep(RawClient(proxy.address))
    fleet[0].process.freeze()
    client.socket.settimeout(1)
    with pytest.raises(TimeoutError):
        client.send(*[["SET", key_on("n0"), "x" * 100_000]] * 1000)
    assert proxy.resident_mb() < 50


def test_a_long_pipeline_may_be_sent_whole_before_any_reply_is_read(client):
    client("SET", "k", "v" * 100)
    client.socket.sendall(encode_command("GET", "k") * 300_000)
    reply = b"$100\r\n" + b"v" * 100 + b"\r\n"
    assert client.stream.read(len(reply) * 300_000) == reply * 300_000


def test_malformed_protocol_closes_that_client_alone(ringd, fleet, keep):
    proxy = keep(Proxy(ringd.address, "--max-request", "1MiB"))
    other = keep(RawClient(proxy.address))
    assert other("SET", "k", "x" * 1_048_000) == b"+OK\r\n"
    for sent, cause in [
        (b"*x\r\n", "invalid multibulk length"),
        (b"*9999999\r\n", "invalid multibulk length"),
        (b"*1\r\n+GET\r\n", "expected '$'"),
        (b"*1\r\n$-1\r\n", "invalid bulk length"),
        (b"*2\r\n$3\r\nGET\r\n$01\r\nk\r\n", "invalid bulk length"),
        (b"*2\r\n$3\r\nGET\r\n$1\r\nkey\r\n", "longer than it says"),
        (encode_command("SET", "k", "x" * 2_000_000), "limit of 1,048,576 bytes"),
        (b'GET "k\r\n', "unbalanced quotes"),
        (b"x" * 100_000, "too big inline request"),
        (b"POST / HTTP/1.1\r\nHost: x\r\n\r\nDEL k\r\n", "unknown command"),
    ]:
        with RawClient(proxy.address) as bad:
            bad.socket.sendall(encode_command("EXISTS", "k") + sent)
            first, error, end = bad.stream.read().split(b"\r\n")
            assert (first, end) == (b":1", b"")
            assert cause.encode() in error
    assert other("STRLEN", "k") == b":1048000\r\n"
    wait_until(lambda: proxy.metric("ringproxy_clients") == 1)


def test_a_client_may_vanish_with_commands_in_flight(proxy, client):
    client("SET", "k", "x" * 100_000)
    for _ in range(50):
        with RawClient(proxy.address) as hasty:
            hasty.send(*[["MGET", "k", "a", "b"], ["GET", "k"]] * 20)
    wait_until(lambda: proxy.metric("ringproxy_clients") == 1)
    assert client("STRLEN", "k") == b":100000\r\n"


def test_passwords_toward_clients_and_nodes(ringd, keep, tmp_path):
    servers = [keep(Redis(password=password)) for password in ("node secret", "another")]
    ringd.apply(ring_of(servers))
    good, bad = (next(k for k in "abcdefgh" if ringd.owners("r", [k]) == [n]) for n in ("n0", "n1"))
    (tmp_path / "password").write_bytes(b"\xef\xbb\xbfclient secret\r\n")
    environment = {**os.environ, "RINGPROXY_NODE_PASSWORD": "node secret"}
    proxy = keep(Proxy(ringd.address, "--password-file", tmp_path / "password", env=environment))
    for login in (["AUTH"], ["AUTH", "default"], ["HELLO", 3, "AUTH", "default"]):
        client = keep(RawClient(proxy.address))
        assert client(*login, "client").startswith(b"-WRONGPASS")
        assert client("HELLO", 3).startswith(b"-NOAUTH")
        assert client("GET", good).startswith(b"-NOAUTH")
        assert not client(*login, "client secret").startswith(b"-")
        assert client("SET", good, 1) == b"+OK\r\n"
    assert b"refused the proxy's password or protocol (WRONGPASS)" in client("GET", bad)
    assert "secret" not in proxy.stderr


def test_a_start_that_cannot_work_says_why(five, tmp_path):
    assert "--allow-unauthenticated" in refusal(five, "--listen", "0.0.0.0:0")
    assert 'no ring "x"' in refusal(five, "--listen", "127.0.0.1:0", "--ring", "x")
    assert "cannot read /none" in refusal(
        five, "--listen", "127.0.0.1:0", "--password-file", "/none"
    )
    assert "already in use" in refusal(five, "--listen", five.address)
    (tmp_path / "file").write_text("precious")
    assert "no socket" in refusal(five, "--listen", f"unix:{tmp_path}/file")
    assert (tmp_path / "file").read_text() == "precious"


def test_an_empty_name_does_not_turn_the_password_off(five):
    command = [BIN / "ringproxy", "--server", five.address, "--ring", "r", "--password-file", ""]
    done = run(*command, "--listen", "127.0.0.1:0", status=2, timeout=10)
    assert "--password-file: no file is given" in done.stderr


def test_a_stale_socket_is_replaced_and_a_live_one_is_not(ringd, fleet, keep, tmp_path):
    path = tmp_path / "proxy.sock"
    first = keep(Proxy(ringd.address, listen=f"unix:{path}"))
    assert "another program is listening" in refusal(ringd, "--listen", f"unix:{path}")
    assert listens(str(path))
    first.kill()
    second = keep(Proxy(ringd.address, "--socket-mode", "600", listen=f"unix:{path}"))
    assert keep(RawClient(second.address))("SET", "k", 1) == b"+OK\r\n"
    assert path.stat().st_mode & 0o777 == 0o600
    assert second.stop() == 0
    assert not path.exists()


def test_sigterm_finishes_what_is_in_flight(ringd, fleet, keep, key_on):
    proxy = keep(Proxy(ringd.address, "--timeout", "1m"))
    client = keep(RawClient(proxy.address))
    fleet[0].process.freeze()
    client.send(["PING"], *[["INCR", key_on("n0")]] * 200)
    assert client.read() == b"+PONG\r\n"
    proxy.popen.terminate()
    wait_until(lambda: not listens(proxy.address))
    fleet[0].process.thaw()
    assert client.stream.read().split() == [b":%d" % i for i in range(1, 201)]
    assert proxy.popen.wait(30) == 0


def test_an_operator_sees_which_kinds_of_keys_earn_their_memory(proxy, client):
    big = b'page:"\xff'
    client.pipeline([["SET", "user:1", "x"], ["SET", big, "x" * 5000], ["LPOP", big]])
    client.pipeline([["GET", "user:1"]] * 30 + [["MGET", "user:1", "user:2", "page:none"]])

    def counts(name):
        kinds = ("commands", "hits", "misses", "errors")
        return [proxy.metric(f"ringproxy_class_{kind}_total", **{"class": name}) for kind in kinds]

    assert counts("user") == [32, 31, 1, 0]
    assert counts("page") == [2, 0, 1, 1]
    assert proxy.metric("ringproxy_node_hits_total") == 31
    assert proxy.metric("ringproxy_class_duration_seconds_count") == 34
    assert proxy.metric("ringproxy_class_request_bytes_total", **{"class": "page"}) > 5000
    assert proxy.keys()["hottest"][0]["key"] == "user:1"
    assert proxy.keys()["largest"][0] == {"key": 'page:"\\xff', "bytes": 5035}
    page = proxy.get("/metrics")[1]
    run("promtool", "check", "metrics", input=page)
    manual = (ROOT / "docs/guides/proxy.md").read_text()
    for name in (line.split()[2] for line in page.splitlines() if line.startswith("# TYPE")):
        assert name.removeprefix("ringproxy_class_").removeprefix("ringproxy_node_") in manual
