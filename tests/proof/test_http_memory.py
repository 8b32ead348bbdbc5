"""What callers of the HTTP port can make ringd hold."""

import base64
import contextlib
import http.client
import json
import socket

import pytest

from harness.caches import connect
from harness.memory import rise_under
from harness.ringd import nodes
from harness.web import call, post

BODY = b"{}".rjust(4 << 20)
HEAD = (
    b"POST /api/v1/ListRings HTTP/1.1\r\nContent-Type: application/json\r\n"
    b"Content-Length: %d\r\n\r\n" % len(BODY)
)


def is_answered(connection, rest):
    with contextlib.suppress(ConnectionError):
        connection.sendall(rest)
        return b" 200 " in connection.recv(65536)
    return False


def test_unfinished_requests_hold_64_mib_at_most(ringd, keep):
    connections = [keep(connect(ringd.http, timeout=60)) for _ in range(60)]
    for connection in connections:
        with contextlib.suppress(ConnectionError):
            connection.sendall(HEAD + BODY[:-1])
    # A few may still be in the kernel's buffers when the first are finished.
    assert 15 <= sum(is_answered(connection, BODY[-1:]) for connection in connections) <= 30


def test_finished_requests_do_not_count(ringd, keep):
    connection = keep(connect(ringd.http, timeout=60))
    for _ in range(20):
        connection.sendall(HEAD + BODY)
        answer = b""
        while not answer.endswith(b"}\n"):
            piece = connection.recv(65536)
            assert piece, "the connection was cut off"
            answer += piece
        assert b" 200 " in answer


def unread(server, request):
    """A connection that has been sent the start of its answer, and takes no more of it."""
    host, port = server.http.split(":")
    connection = socket.socket()
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    connection.settimeout(60)
    connection.connect((host, int(port)))
    connection.sendall(request)
    connection.recv(1, socket.MSG_PEEK)
    return connection


def outcome(connection):
    """The status of its answer, or "cut off"."""
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
    with http.client.HTTPResponse(connection) as response:
        response.begin()
        try:
            response.read()
        except (http.client.IncompleteRead, ConnectionError):
            return "cut off"
        return response.status


@pytest.fixture
def wordy(ringd):
    """Its page of metrics is 24 MB, as at 100,000 nodes, and its backup as JSON 8 MB."""
    listed = [{**node, "name": node["name"].ljust(1000, "x")} for node in nodes(2800)]
    for name in "ab":
        ringd.api.ApplyRing(ring={"name": name, "profile": "modulo", "nodes": listed})
    return ringd


@pytest.mark.unsanitized
@pytest.mark.usefixtures("two_cores")
def test_scrapers_that_never_read_are_cut_off_and_others_served(wordy, keep):
    with rise_under(wordy, 220):
        stalled = [keep(unread(wordy, b"GET /metrics HTTP/1.0\r\n\r\n")) for _ in range(14)]
        assert wordy.get("/healthz")[0] == wordy.get("/readyz")[0] == 200
        status, page = wordy.get("/metrics")
    assert (status, page.count("\nringd_node_live{")) == (200, 5600)
    assert [outcome(stalled[0]), outcome(stalled[-1])] == ["cut off", 200]


@pytest.mark.unsanitized
@pytest.mark.usefixtures("two_cores")
def test_json_answers_that_are_never_read_have_a_total(wordy, keep):
    request = b"POST /api/v1/Backup HTTP/1.0\r\nContent-Type: application/json\r\n"
    with rise_under(wordy, 260):
        stalled = [keep(unread(wordy, request + b"Content-Length: 0\r\n\r\n")) for _ in range(45)]
    assert call(wordy, "Lookup", {"ring": "a", "key": base64.b64encode(b"k").decode()})["node"]
    outcomes = [outcome(connection) for connection in stalled]
    assert set(outcomes) <= {200, 429, "cut off"}
    assert 10 <= outcomes.count(200) <= 18


@pytest.mark.unsanitized
@pytest.mark.usefixtures("two_cores")
def test_a_json_body_is_sized_before_it_is_built(ringd):
    body = json.dumps({"ring": {"name": "r", "nodes": [{}] * 1_300_000}}, separators=(",", ":"))
    with rise_under(ringd, 100):
        reply = post(ringd, "ApplyRing", body.encode())
    assert reply.status == 429 and "48 MiB in memory" in reply.body["message"]
