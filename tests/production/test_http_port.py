"""The HTTP port, with clients that are slow, many or wrong."""

import contextlib
import http.client
import resource

import pytest

from harness.caches import connect


def read_to_end(connection):
    with contextlib.suppress(ConnectionResetError), connection.makefile("rb") as stream:
        return stream.read()
    return b""


def test_more_slow_clients_than_it_keeps_starve_nothing(ringd, keep):
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
    starts = [b"", b"GET /metr", b"POST / HTTP/1.1\r\nContent-Length: 9\r\n\r\nhalf"]
    slow = []
    for number in range(600):
        slow.append(keep(connect(ringd.http, timeout=10)))
        slow[-1].sendall(starts[number % 3])
    assert [ringd.get(path)[0] for path in ("/healthz", "/metrics")] == [200, 200]
    # The oldest made room, and the newest is still served.
    assert b"200 OK" not in read_to_end(slow[0])
    slow[-2].sendall(b"ics HTTP/1.0\r\n\r\n")
    assert b"200 OK" in read_to_end(slow[-2])


def test_requests_sent_together_are_answered_in_order(ringd):
    with connect(ringd.http) as connection:
        connection.sendall(b"HEAD /healthz HTTP/1.1\r\n\r\nGET /healthz HTTP/1.1\r\n\r\n" * 20)
        connection.sendall(b"GET /readyz HTTP/1.1\r\nConnection: close\r\n\r\n")
        answers = read_to_end(connection)
    assert answers.count(b"200 OK") == 41 and answers.count(b"ok\n") == 20
    assert answers.endswith(b"ready\n")


def test_clients_that_leave_before_their_answer_do_no_harm(five):
    for _ in range(200):
        with connect(five.http) as connection:
            connection.sendall(b"GET /metrics HTTP/1.1\r\n\r\n" * 2)
    assert five.get("/healthz") == (200, "ok\n")


@pytest.mark.parametrize("size, status", [(10, 405), (40_000_000, 413)])
def test_a_page_takes_no_post_and_a_body_has_a_limit(ringd, size, status):
    with contextlib.closing(http.client.HTTPConnection(ringd.http, timeout=30)) as connection:
        connection.request("POST", "/healthz", bytes(size))
        assert connection.getresponse().status == status
