"""The JSON API is the gRPC API."""

import base64
import concurrent.futures
import http.client
import json
import re

import grpc
from google.protobuf import json_format

from harness.access import TOKENS, GuardedRingd
from harness.api import methods
from harness.manual import code_blocks
from harness.process import ROOT, run
from harness.ringd import Ringd, nodes
from harness.web import call, fetch, post

METHODS = [method for _, method in methods().values() if method.name != "Watch"]


def encoded(key):
    return base64.b64encode(key).decode()


def test_the_manuals_examples_print_what_it_says(ringd):
    ringd.ctl("apply", ROOT / "examples/sessions.yaml")
    blocks = code_blocks("docs/reference/json-api.md", "sh")
    script = "".join(blocks).replace("127.0.0.1:7401", ringd.http)
    printed = run("env", "no_proxy=*", "bash", "-euo", "pipefail", "-c", script).stdout
    expected = re.findall(r"^# (.*)", script, re.M)
    assert expected and printed.splitlines() == expected


def test_every_method_answers_an_empty_request_as_grpc_does(ringd):
    assert len(METHODS) > 25
    for method in METHODS:
        reply = post(ringd, method.name, [] if method.client_streaming else {})
        try:
            answer = getattr(ringd.api, method.name)([] if method.client_streaming else None)
            answer = list(answer) if method.server_streaming else answer
        except grpc.RpcError as error:
            code, _ = error.code().value
            expected = {"code": code, "status": error.code().name, "message": error.details()}
            assert reply.status >= 400 and reply.body == expected, method.name
        else:
            assert reply.status == 200, method.name
            assert isinstance(reply.body, list) == method.server_streaming


def test_answers_are_protobufs_json_with_defaults(five):
    keys = [b"", b"\xff\x00", b"user:1"]
    answer = call(five, "BatchLookup", {"ring": "r", "keys": [*map(encoded, keys)]})
    expected = five.api.BatchLookup(ring="r", keys=keys)
    assert answer == json_format.MessageToDict(expected, including_default_value_fields=True)
    assert call(five, "GetRing", {"name": "r"}) == five.ctl_json("get", "r")


def test_calls_are_counted_with_those_of_grpc(five):
    five.api.Lookup(ring="r", key=b"k")
    call(five, "Lookup", {"ring": "r", "key": encoded(b"k")})
    post(five, "RemoveNodes", {"ring": "r", "nodes": ["nope"]})
    assert five.metric("ringd_requests_total", ring="r", method="Lookup", status="OK") == 2
    assert five.metric("ringd_requests_total", method="RemoveNodes", status="NOT_FOUND") == 1


def test_the_history_names_the_caller(five):
    def actor(node, **headers):
        request = {"ring": "r", "nodes": [node], "mark": "MARK_DRAINED"}
        call(five, "MarkNodes", request, headers)
        return five.api.ListChanges(name="r").changes[0].actor

    assert re.fullmatch(r"127\.0\.0\.1:\d+", actor("n0"))
    assert actor("n1", **{"Ringd-Actor": "ann"}) == "ann"
    assert actor("n2", **{"Ringd-Actor": b"a\xff\x01b"}) == r"a\xff\x01b"


def test_errors_have_the_usual_http_statuses(five):
    add = {"ring": "r", "node": {"name": "n0", "address": "x:1"}}
    five.apply({"name": "empty"})
    for method, request, http_status, status in [
        ("GetRing", {"name": '"<\u00e9>\\'}, 404, "NOT_FOUND"),
        ("AddNode", add, 409, "ALREADY_EXISTS"),
        ("DeleteRing", {"name": "r", "etag": "stale"}, 409, "ABORTED"),
        ("GetCircle", {"ring": "r", "start": "NaN"}, 400, "INVALID_ARGUMENT"),
        ("Lookup", {"ring": "empty"}, 503, "UNAVAILABLE"),
        ("Watch", {"ring": "r"}, 501, "UNIMPLEMENTED"),
        ("Nope%ff%00", {}, 404, "NOT_FOUND"),
    ]:
        reply = post(five, method, request)
        assert (reply.status, reply.body["status"]) == (http_status, status), method
    assert five.version("r") == 1


def test_streams_are_arrays(five, tmp_path, keep, keys):
    tricky = {"name": "t", "nodes": [{"name": "a\\\"],[{'", "address": "x:1"}]}
    results = call(five, "Apply", [{"ring": tricky}, {"ring": {"name": "u", "nodes": nodes(2)}}])
    assert [result["name"] for result in results] == ["t", "u"]
    chunks = call(five, "Backup")
    other = keep(Ringd(tmp_path / "other"))
    assert len(call(other, "Restore", [{"data": chunk["data"]} for chunk in chunks])) == 3
    assert other.owners("r", keys) == five.owners("r", keys)
    assert other.owners("t", ["k"]) == [tricky["nodes"][0]["name"]]


def test_json_is_read_however_it_was_saved(five):
    text = json.dumps({"ring": "r", "min_position": {"version": 1}}, indent=2)
    expected = call(five, "Lookup", {"ring": "r"})
    for variant in (text + "\n", "\ufeff" + text, "\r\n" + text.replace("\n", "\r\n")):
        assert call(five, "Lookup", variant.encode()) == expected
    assert call(five, "ListRings", b"") == call(five, "ListRings", b"{}")


def test_bad_json_is_refused_with_its_cause(five):
    good = b'{"ring": {"name": "new"}}'
    for method, body, cause in [
        ("Lookup", b'{"ring": "r", "kye": ""}', "kye"),
        ("Lookup", b'{"ring": "r", "key": "user:42"}', "base64"),
        ("Lookup", b'{"ring": "r", "replicas": -1}', "replicas"),
        ("Lookup", b'{"ring" "r"}', "not a valid LookupRequest"),
        ("Lookup", b'{\n"ring":\n"r', "line 3 of the body: the JSON ends early"),
        ("Lookup", b'{"ring": "r\\', "ends early"),
        ("Lookup", b'{"ring": "r"]', "brackets"),
        ("Lookup", b'{"ring": "r"} {}', "more text"),
        ("Lookup", b"{'ring': 'r'}", "double quotes"),
        ("Lookup", b'{"ring": "\xff"}', "UTF-8"),
        ("Lookup", b"[]", "takes a JSON object"),
        ("Apply", good, "takes a JSON array"),
        ("Apply", b"[%s, 7]" % good, "item 2"),
        ("Apply", b"[%s,]" % good, "item 2"),
        ("Apply", b'[%s, {"rnig": {}}]' % good, "item 2"),
        ("Apply", b"[%s" % good, "ends early"),
    ]:
        reply = post(five, method, body)
        assert reply.status == 400 and cause in reply.body["message"], (body, reply.body)
    assert len(five.api.ListRings().rings) == 1


def test_the_server_stops_cleanly_under_calls(five):
    def keep_calling():
        request = ("/api/v1/GetCircle", b'{"ring": "r"}', {"Content-Type": "application/json"})
        try:
            while True:
                assert fetch(five, "POST", *request).status in (200, 503)
        except (OSError, http.client.HTTPException):
            pass

    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        callers = [pool.submit(keep_calling) for _ in range(8)]
        try:
            five.process.wait_for(lambda: five.metric("ringd_requests_total", method="GetCircle"))
        finally:
            five.stop()
    for caller in callers:
        caller.result()


def test_tokens_and_roles_hold(tmp_path, keep):
    server = keep(GuardedRingd(tmp_path, tls=False))

    def status(role, method, request):
        headers = {"Authorization": f"Bearer {TOKENS.get(role, role)}", "Ringd-Actor": "claimed"}
        return post(server, method, request, headers).status

    stranger = post(server, "ListRings", b"not even JSON")
    assert (stranger.status, stranger.headers["WWW-Authenticate"]) == (401, "Bearer")
    assert status("wr\xf6ng", "ListRings", {}) == 401
    assert server.metric("ringd_requests_total", method="ListRings", status="UNAUTHENTICATED") == 2
    assert {post(server, method.name).status for method in METHODS} == {401}

    rings = [{"ring": {"name": name, "nodes": nodes(2)}} for name in ("r", "s")]
    for method, request in (("Apply", rings), ("ApplyRing", rings[0]), ("Backup", {})):
        assert status("reader", method, request) == 403
        assert status("admin", method, request) == 200
    for method in ("Lookup", "ExplainKey", "GetCircle"):
        assert status("reader", method, {"ring": "r"}) == 200
    assert status("member", "RegisterNode", {"ring": "r", "node": {"address": "x:1"}}) == 200
    assert status("member", "RegisterNode", {"ring": "s", "node": {"address": "x:1"}}) == 403
    assert server.api.ListChanges(name="s").changes[0].actor == "ada"


def test_a_client_certificate_is_needed_and_names_the_caller(tmp_path, keep):
    server = keep(GuardedRingd(tmp_path, tokens=False))

    def create(name, *flags):
        words = ["--noproxy", "*", "--cacert", server.ca.cert, "-H", "Ringd-Actor: claimed"]
        words += ["-so", tmp_path / "answer", "-w", "%{http_code}", *flags]
        body = json.dumps({"ring": {"name": name}})
        return run("curl", *words, "--json", body, f"https://{server.http}/api/v1/ApplyRing").stdout

    assert create("s") == "403"
    assert create("r", "--cert", server.client.cert, "--key", server.client.key) == "200"
    assert [ring.position.name for ring in server.api.ListRings().rings] == ["r"]
    assert server.api.ListChanges(name="r").changes[0].actor == "laptop"
