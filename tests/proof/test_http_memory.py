"""What callers of the HTTP port can make ringd hold before it knows who they are."""

import contextlib

from harness.caches import connect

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
