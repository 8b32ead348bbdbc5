"""ringctl, ringproxy and the libraries, against a server with mutual TLS and tokens."""

import os

import pytest

from harness.access import TOKEN_LINES, TOKENS, Certificate, GuardedRingd
from harness.caches import Redis
from harness.drivers import Driver
from harness.node import NodeError, NodeSession
from harness.process import BIN, run, wait_until
from harness.proxy import Proxy, RawClient
from harness.python_client import library
from harness.ringd import ringctl


@pytest.fixture
def server(tmp_path, keep):
    guarded = keep(GuardedRingd(tmp_path))
    guarded.apply({"name": "r", "nodes": [{"name": "n0", "address": "n0.example:1"}]})
    return guarded


@pytest.fixture
def variables(server, tmp_path):
    """A reader's."""
    (tmp_path / "app.token").write_text(TOKENS["reader"] + "\r\n", encoding="utf-8-sig")
    return {
        "RINGD_TOKEN_FILE": str(tmp_path / "app.token"),
        "RINGD_TLS_CA": str(server.ca.cert),
        "RINGD_TLS_CERT": str(server.client.cert),
        "RINGD_TLS_KEY": str(server.client.key),
    }


def rotate(server):
    """Gives the reader a new token, as a member, and removes its old one."""
    server.tokens.with_name("app.token").write_text("fresh\n")
    server.set_tokens(TOKEN_LINES.replace(f"reader {TOKENS['reader']}", "member fresh r"))


def await_acknowledged(server):
    server.ctl("node", "set", "r", "n0", "--zone", "z", "--wait", "--timeout", "30s")


def test_ringctl_takes_variables_and_flags_win(server, variables):
    def ctl(*words, status=0, **more):
        environment = {**os.environ, **variables, **more}
        return ringctl("--server", server.address, *words, env=environment, status=status)

    assert ctl("lookup", "r", "k").stdout == "k\tn0\tn0.example:1\n"
    assert "needs the role admin" in ctl("node", "add", "r", "a", status=1).stderr
    ctl("node", "add", "r", "a", RINGD_TOKEN=TOKENS["admin"])
    ctl("node", "add", "r", "b", "--token-file", server.token_file, RINGD_TOKEN="unknown")
    said = ctl("list", status=1, RINGD_TOKEN="SECRET\nSECRET").stderr
    assert "printable ASCII" in said and "SECRET" not in said


def test_ringctl_says_what_it_lacks(server, tmp_path):
    trusting = ["--tls-ca", server.ca.cert]
    for flags, cause in [
        ([], "does it need TLS?"),
        (["--tls"], "a certificate from this CA?"),
        (["--tls-ca", Certificate(tmp_path, "other").cert], "a certificate from this CA?"),
        (trusting, "a client certificate"),
        ([*trusting, *server.client.flags], "needs a bearer token"),
        ([*trusting, "--tls-cert", server.client.cert], "needs its key"),
        (["--tls-ca", server.ca.key], f"{server.ca.key}: it holds no certificate"),
        (["--token-file", server.tokens], f"{server.tokens}: it must hold only the token"),
    ]:
        assert cause in ringctl("--server", server.address, *flags, "list", status=1).stderr


def test_the_proxy_follows_across_a_new_token(server, tmp_path, keep):
    redis = keep(Redis())
    server.token_file.with_name("app.token").write_text(TOKENS["reader"])
    flags = [*server.client_flags, "--token-file", tmp_path / "app.token"]
    proxy = keep(Proxy(server.address, *flags))
    rotate(server)
    server.ctl("node", "set", "r", "n0", "--address", redis.address)
    wait_until(lambda: proxy.metric("ringproxy_ring_version") == 2)
    assert keep(RawClient(proxy.address))("SET", "k", "v") == b"+OK\r\n"
    assert redis.keys() == {b"k"}


def test_the_proxy_does_not_start_on_wrong_credentials(server, tmp_path):
    command = [BIN / "ringproxy", "--server", server.address, "--ring", "r", *server.client_flags]
    command += ["--listen", "127.0.0.1:0", "--cache-file", tmp_path / "cache"]
    wrong = tmp_path / "wrong"
    for flag in ("--token-file", "--tls-ca", "--tls-cert", "--tls-key"):
        assert str(wrong) in run(*command, flag, wrong, status=1).stderr
    wrong.write_text("unknown")
    assert "does not know this token" in run(*command, "--token-file", wrong, status=1).stderr


def test_cpp(server, variables, keep):
    command = [BIN / "cpp-driver", server.address, "r"]
    environment = {**os.environ, **variables}
    refused = run(*command, env={**environment, "RINGD_TOKEN": "unknown"}, status=1)
    assert refused.stdout.startswith("UNAUTHENTICATED")
    ask = keep(Driver("cpp", server.address, "r", env=environment)).ask
    assert ask("remote k") == "n0"
    assert ask("register pod").startswith("PERMISSION_DENIED")
    await_acknowledged(server)
    rotate(server)
    assert ask("remote k") == "n0"
    assert ask("register pod") == "OK"
    wait_until(lambda: ask("positions").endswith(":3"))


def test_python(server, variables, keep, monkeypatch):
    files = {name.removeprefix("RINGD_").lower(): path for name, path in variables.items()}
    for wrong, text in [
        ({"token": "unknown"}, "does not know this token"),
        ({"token_file": server.tokens}, str(server.tokens)),
        ({"tls_ca": server.ca.key}, str(server.ca.key)),
    ]:
        with pytest.raises(library.UnauthenticatedError, match=text):
            keep(library.Client(server.address, **{**files, **wrong})).ring("r")
    for name, path in variables.items():
        monkeypatch.setenv(name, path)
    client = keep(library.Client(server.address))
    ring = client.ring("r")
    assert ring.lookup("k").name == client.lookup("r", "k").name == "n0"
    with pytest.raises(library.PermissionDeniedError):
        client.register("r", "pod")
    await_acknowledged(server)
    rotate(server)
    assert client.lookup("r", "k").name == "n0"
    client.register("r", "pod")
    wait_until(lambda: ring.positions[0].version == 3)


def test_node(server, variables, keep):
    js = keep(NodeSession(env={**os.environ, **variables}))
    for wrong, text in [
        ({"token": "unknown"}, "does not know this token"),
        ({"tokenFile": server.tokens}, str(server.tokens)),
        ({"caFile": server.ca.key}, str(server.ca.key)),
    ]:
        with pytest.raises(NodeError, match=f"UnauthenticatedError.*{text}"):
            js("await new Client(server, wrong).ring('r')", server=server.address, wrong=wrong)
    js("void (client = new Client(server), ring = await client.ring('r'))")
    assert js("ring.lookup('k').name") == js("(await client.lookup('r', 'k')).name") == "n0"
    with pytest.raises(NodeError, match="PermissionDeniedError"):
        js("await client.register('r', {address: 'pod'})")
    await_acknowledged(server)
    rotate(server)
    assert js("(await client.lookup('r', 'k')).name") == "n0"
    js("void await client.register('r', {address: 'pod'})")
    wait_until(lambda: js("ring.positions[0].version") == 3)
