"""What the HTTP port serves, and what it keeps out. Other sites' names are only header text."""

import contextlib
import json
import re

import pytest

from harness.caches import connect
from harness.process import ROOT
from harness.ringd import Ringd, failed_start
from harness.web import call, fetch, post

DELETE = {"name": "r"}
MIB = 1 << 20


def test_the_page_is_in_the_program(ringd):
    index = (ROOT / "web/index.html").read_bytes()
    for path in ("/", "/rings/r", "/rings/a%2Fb/history?key=1", "/routers/app.js"):
        reply = fetch(ringd, "GET", path)
        assert (reply.status, reply.body) == (200, index)
        assert reply.headers.get_content_type() == "text/html"
    linked = re.findall(r'(?:src|href)="(/[^"]+)"', index.decode())
    replies = [fetch(ringd, "GET", path) for path in linked]
    assert all(reply.status == 200 and reply.body for reply in replies)
    types = {reply.headers.get_content_type() for reply in replies}
    assert types == {"text/javascript", "text/css", "image/svg+xml"}
    for path in ("/health", "/../BUILD.bazel", "/main.tsx", "/api", "/api/v2/Lookup"):
        assert fetch(ringd, "GET", path).status == 404
    assert fetch(ringd, "POST", "/", b"").status == 405


def test_answers_carry_the_protective_headers(ringd):
    replies = [fetch(ringd, "GET", path) for path in ("/", "/icon.svg", "/nope", "/metrics")]
    replies += [post(ringd, "ListRings"), post(ringd, "ListRings", headers={"Origin": "null"})]
    for _, headers, _ in replies:
        policy = dict(part.split(" ", 1) for part in headers["Content-Security-Policy"].split("; "))
        for directive in ("default-src", "base-uri", "form-action", "frame-ancestors"):
            assert policy[directive] == "'none'"
        assert set(policy.values()) == {"'none'", "'self'", "'script'"}
        assert headers["X-Content-Type-Options"] == "nosniff"
        assert headers["Cross-Origin-Resource-Policy"] == "same-origin"
        assert headers["Cache-Control"] == "no-store"


def test_another_origin_can_neither_read_nor_write(five):
    own = f"http://{five.http}"
    for origin in ("http://other.example", "null", "", "http://127.0.0.1:1", f"{own}.example"):
        for method in ("GetRing", "DeleteRing"):
            reply = post(five, method, DELETE, {"Origin": origin})
            assert (reply.status, reply.body["status"]) == (403, "PERMISSION_DENIED")
        assert fetch(five, "GET", "/metrics", headers={"Origin": origin}).status == 403
    assert five.version("r") == 1
    call(five, "DeleteRing", DELETE, {"Origin": own})


def test_no_preflight_is_granted(ringd):
    for origin in ("http://other.example", f"http://{ringd.http}"):
        headers = {"Origin": origin, "Access-Control-Request-Method": "POST"}
        asked = fetch(ringd, "OPTIONS", "/api/v1/ListRings", headers=headers)
        assert asked.status in (403, 405)
        for reply in (asked, post(ringd, "ListRings", headers=headers)):
            assert not [name for name in reply.headers if name.lower().startswith("access-")]


def test_a_rebound_name_gets_only_the_probes(five):
    for host in ("other.example:7401", "127.0.0.1.example", "localhost.example", "[other]", "."):
        headers = {"Host": host, "Origin": f"http://{host}"}
        reply = post(five, "DeleteRing", DELETE, headers)
        assert reply.status == 403 and "--http-host" in reply.body["message"]
        paths = ("/", "/metrics", "/%6detrics", "/healthz", "/readyz")
        statuses = [fetch(five, "GET", path, headers={"Host": host}).status for path in paths]
        assert statuses == [403, 403, 403, 200, 200]
    assert five.version("r") == 1


def test_addresses_and_localhost_need_no_flag(ringd):
    for host in ("192.0.2.7:7401", "192.0.2.7", "[::1]:7401", "[2001:db8::1]", "LocalHost:9", None):
        assert fetch(ringd, "GET", "/metrics", headers={"Host": host}).status == 200, host
        call(ringd, "ListRings", headers={"Host": host})


def test_further_names_can_be_allowed(tmp_path, keep):
    def status(server, host, origin=None):
        return post(server, "ListRings", headers={"Host": host, "Origin": origin}).status

    some = keep(Ringd(tmp_path / "a", "--http-host", "A.example,b.example", "--http-host", "ringd"))
    assert status(some, "a.example", "https://a.example") == 200
    assert status(some, "b.example.:443") == status(some, "ringd:7401") == 200
    assert status(some, "x.a.example") == status(some, "a.example", "https://b.example") == 403
    every = keep(Ringd(tmp_path / "b", "--http-host", "*"))
    assert status(every, "x.example") == 200
    assert status(every, "x.example", "http://other.example") == 403


def test_a_name_that_could_never_match_is_refused(tmp_path):
    for name in ("https://a.example", "*.example"):
        assert "bare name" in failed_start("--data", tmp_path, "--http-host", name, status=2)


def test_only_a_post_of_json_is_taken(five):
    forms = ("text/plain", "application/x-www-form-urlencoded", "multipart/form-data")
    for kind in (*forms, "text/plain; application/json", "application/jsonp", None):
        assert post(five, "DeleteRing", DELETE, {"Content-Type": kind}).status == 415
    as_json = {"Content-Type": "application/json"}
    for verb in ("GET", "PUT", "DELETE"):
        reply = fetch(five, verb, "/api/v1/DeleteRing", json.dumps(DELETE).encode(), as_json)
        assert (reply.status, reply.headers["Allow"]) == (405, "POST")
    assert five.version("r") == 1
    call(five, "DeleteRing", DELETE, {"Content-Type": "Application/JSON; charset=utf-8"})


def test_a_body_has_a_limit(five):
    body = json.dumps(DELETE).encode().ljust(4 * MIB)
    as_json = {"Content-Type": "application/json"}
    assert fetch(five, "POST", "/api/v1/DeleteRing", body + b" ", as_json).status == 413
    assert five.version("r") == 1
    call(five, "DeleteRing", body)


@pytest.mark.parametrize("opening, closing", [(b"[", b"]"), (b'{"ring":', b"}")])
def test_deep_json_is_refused(five, opening, closing):
    body = b'{"ring":%s1%s}' % (opening * 400_000, closing * 400_000)
    reply = post(five, "ApplyRing", body)
    assert reply.status == 400 and "limit of 32" in reply.body["message"]
    # Brackets in a string are only text.
    assert post(five, "GetRing", {"name": opening.decode() * 100}).status == 404


def test_an_array_has_a_limit_and_a_complaint_stays_short(ringd):
    assert "10,000" in post(ringd, "Apply", [{}] * 10_001).body["message"]
    assert len(post(ringd, "Lookup", {"x" * MIB: 1}).body["message"]) < 1000


def test_slow_clients_do_not_starve_metrics_or_probes(five, keep):
    head = f"POST /api/v1/GetCircle HTTP/1.1\r\nHost: {five.http}\r\n".encode()
    typed = head + b"Content-Type: application/json\r\n"
    large = json.dumps({"ring": "r", "resolution": 4096}).encode()
    silent_or_slow = [b"", head, typed + b"Content-Length: 99\r\n\r\n{"] * 200
    never_reading = [typed + b"Content-Length: %d\r\n\r\n%s" % (len(large), large)] * 40
    clients = []
    for sent in silent_or_slow + never_reading:
        clients.append(keep(connect(five.http)))
        with contextlib.suppress(ConnectionError):
            clients[-1].sendall(sent)
    assert [five.get(path)[0] for path in ("/metrics", "/healthz", "/readyz")] == [200] * 3
    call(five, "ListRings")
    # Those answers did not have to wait until the server had given up on the slow clients.
    last_slow = clients[len(silent_or_slow) - 1]
    last_slow.sendall(b'"ring": "r"}'.ljust(98))
    assert last_slow.recv(64).startswith(b"HTTP/1.1 200")
